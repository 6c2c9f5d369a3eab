"""Rulebooks: the settings that choose between the proposals, as validated TOML data."""

import difflib
import math
import tomllib
from collections.abc import Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    StrictBool,
    StrictInt,
    ValidationError,
    model_validator,
)

from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.terms import DEFAULT_RULEBOOK

_BUILT_IN = Path(__file__).parent / "rulebooks"
_MAX_FILE_BYTES = 1_000_000
# The breaker counts the qualifying hours of a day and the day before. Each autumn, two such days have one hour more.
_HOURS_COUNTED = 48

Method = Literal["day_ahead", "adjacent_hours", "adjacent_intervals", "supply_curve", "zero"]
# One spelling for each value, so that 8000 and 8000.0 are the same rulebook.
_Number = Annotated[Decimal, Field(decimal_places=6), PlainSerializer(lambda n: f"{n.normalize():f}")]
_Price = Annotated[_Number, Field(ge=0, le=1_000_000)]
_Hours = Annotated[_Number, Field(gt=0, le=1_000_000)]


class _Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Tier(_Settings):
    up_to_hours: _Hours | None = None
    methods: tuple[Method, ...] = Field(min_length=1)


class Suspension(_Settings):
    unit: Literal["hour", "interval"]
    missing_intervals: StrictInt = Field(ge=1, le=12)
    max_undeclared_intervals: StrictInt = Field(ge=0)
    make_whole_when_both_suspended: StrictBool
    make_whole_mw: Literal["actual", "lesser_of_dispatch_and_actual"]
    tiers: tuple[Tier, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _tiers_cover_every_length(self) -> Self:
        limits = [tier.up_to_hours for tier in self.tiers[:-1] if tier.up_to_hours is not None]
        if len(limits) != len(self.tiers) - 1 or self.tiers[-1].up_to_hours is not None:
            raise ValueError("every one of the tiers needs up_to_hours, except the last, which takes all longer events")
        if limits != sorted(set(limits)):
            raise ValueError("up_to_hours must rise from each of the tiers to the next")
        return self

    def tier_for(self, intervals: int) -> Tier:
        return next(t for t in self.tiers if t.up_to_hours is None or intervals <= t.up_to_hours * 12)


class Breaker(_Settings):
    enabled: StrictBool
    trigger_on: Literal["reserve", "energy"]
    trigger_price: Annotated[_Price, Field(gt=0)]
    net_cone: Annotated[_Number, Field(gt=0, le=100_000_000)]
    net_cone_multiple: Annotated[_Number, Field(gt=0, le=1000)]
    trigger_hours: _Hours | None = None
    release_price: _Price
    release_hours: _Hours
    reserve_cap: _Price
    energy_cap: _Price

    @property
    def hours_to_trip(self) -> Decimal:
        derived = self.net_cone * self.net_cone_multiple / self.trigger_price
        return self.trigger_hours or derived.to_integral_value(ROUND_HALF_UP)

    def periods(self, per_hour: int) -> tuple[int, int]:
        """How many periods trip the breaker, and how many release it."""
        return math.ceil(self.hours_to_trip * per_hour), math.ceil(self.release_hours * per_hour)

    def why_out_of_reach(self) -> str | None:
        """Says why no prices could trip the breaker, or gives None if some could, or if it is turned off."""
        if not self.enabled or self.hours_to_trip <= _HOURS_COUNTED:
            return None
        when = "never trip" if self.hours_to_trip > _HOURS_COUNTED + 1 else "trip only when the clocks go back"
        source = "" if self.trigger_hours else " (net_cone × net_cone_multiple / trigger_price)"
        return (
            f"The circuit breaker can {when}: its trigger needs {self.hours_to_trip.normalize():,f} hours{source}, "
            f"but it counts only the {_HOURS_COUNTED} hours of a day and the day before. Set breaker.trigger_hours to "
            f"{_HOURS_COUNTED} or less, or breaker.enabled to false if you want no breaker."
        )

    @model_validator(mode="after")
    def _takes_time_to_trip(self) -> Self:
        if self.hours_to_trip == 0:
            raise ValueError("net_cone × net_cone_multiple / trigger_price rounds to 0 hours; set trigger_hours")
        return self


class Rulebook(_Settings):
    name: str
    whole_market: bool
    suspension: Suspension
    breaker: Breaker
    # How the user asked for it, which only messages use: whether they named a rulebook, and their `--set` changes.
    is_chosen: bool = True
    changes: tuple[str, ...] = ()

    def settings(self) -> dict[str, Any]:
        """Everything that can change a result, which the name cannot."""
        return self.model_dump(mode="json", include={"whole_market", "suspension", "breaker"})

    def _identity(self) -> tuple[str, bool, Suspension, Breaker]:
        return self.name, self.whole_market, self.suspension, self.breaker

    def __eq__(self, other: object) -> bool:
        """A rulebook equals its copy in a stored version, which does not say how the user asked for it."""
        return isinstance(other, Rulebook) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_rulebook(rules: str | Path | None = None, changes: Sequence[str] = (), whole_market: bool = False) -> Rulebook:
    """A built-in rulebook or a TOML file, with `KEY=VALUE` changes. Without `rules`, the default rulebook."""
    is_chosen, rules = rules is not None, DEFAULT_RULEBOOK if rules is None else rules
    return _rulebook(Path(rules).name, _read(str(rules), Path(), ()), changes, whole_market, is_chosen)


def with_changes(rules: Rulebook, changes: Sequence[str], whole_market: bool) -> Rulebook:
    """Applies `KEY=VALUE` changes to a rulebook that is already loaded, such as the one that a version keeps."""
    settings = {key: value for key, value in rules.settings().items() if key != "whole_market"}
    return _rulebook(rules.name, settings, changes, whole_market, is_chosen=True)


def _rulebook(
    base_name: str, settings: dict[str, Any], changes: Sequence[str], whole_market: bool, is_chosen: bool
) -> Rulebook:
    for change in changes:
        settings = _merged(settings, _parse_change(change))
    name = ", ".join([base_name, *changes])
    if strays := settings.keys() - {"suspension", "breaker"}:
        raise SettleError(f"Rulebook {name}: {_unknown((min(strays),))}")
    try:
        return Rulebook(name=name, whole_market=whole_market, is_chosen=is_chosen, changes=tuple(changes), **settings)
    except ValidationError as error:
        raise SettleError("\n".join(f"Rulebook {name}: {_describe(e)}" for e in error.errors())) from None


def _read(rules: str, folder: Path, seen: tuple[Path, ...]) -> dict[str, Any]:
    path = (_BUILT_IN / f"{rules}.toml" if rules in built_in_names() else folder / rules).resolve()
    if not path.is_file():
        raise SettleError(f"No rulebook is named {rules!r}. Give a TOML file, or one of {', '.join(built_in_names())}.")
    if path in seen:
        raise SettleError(f"Rulebook {rules} extends itself. Let it extend a built-in rulebook.")
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise SettleError(f"{rules} is over 1 MB, too large for a rulebook. Give a TOML file of settings.")
    raw = path.read_bytes()
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        # No key or value needs more than ASCII, so a comment in another code page does no harm.
        lines = raw.decode(encoding, errors="replace").splitlines()
        settings = tomllib.loads("\n".join(lines), parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise SettleError(f"Rulebook {rules} is not valid TOML: {error}. Correct that line.") from None
    except RecursionError:
        raise SettleError(f"Rulebook {rules} nests lists or tables too deeply. Write it as flat settings.") from None
    if not settings:
        raise SettleError(f'Rulebook {rules} is empty. Give it settings, or the line extends = "{DEFAULT_RULEBOOK}".')
    if path == (_BUILT_IN / f"{DEFAULT_RULEBOOK}.toml").resolve():
        return settings
    return _merged(_read(str(settings.pop("extends", DEFAULT_RULEBOOK)), path.parent, (*seen, path)), settings)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return base | {
        key: _merged(base[key], value) if isinstance(value, dict) and isinstance(base.get(key), dict) else value
        for key, value in changes.items()
    }


def _parse_change(change: str) -> dict[str, Any]:
    key, equals, text = (part.strip() for part in change.partition("="))
    if not equals or not key:
        raise SettleError(f"--set {change} is not KEY=VALUE. Write it like breaker.energy_cap=3000.")
    try:
        spelled = text.lower() if text.lower() in ("true", "false") else text
        value = tomllib.loads(f"value = {spelled}", parse_float=Decimal)["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        value = text
    if key.count(".") > 1:
        raise SettleError(f"--set {change}: {_unknown((key[:80],))}")
    for part in reversed(key.split(".")):
        value = {part: value}
    return value


def _unknown(location: Sequence[Any]) -> str:
    key = ".".join(map(str, location))
    known = [f"suspension.{k}" for k in Suspension.model_fields] + [f"breaker.{k}" for k in Breaker.model_fields]
    nearest = difflib.get_close_matches(key, known, n=1, cutoff=0.5)
    return f"{key} is not a setting. " + (f"Did you mean {nearest[0]}?" if nearest else f"Use {', '.join(known)}.")


def _describe(error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return _unknown(error["loc"])
    given = "" if isinstance(error["input"], dict) else f" cannot be {error['input']}"
    return f"{'.'.join(map(str, error['loc']))}{given}: {error['msg'].removeprefix('Value error, ')}."
