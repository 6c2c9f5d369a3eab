"""Records what became of each day of a run, and gathers the days' warnings and refusals into few messages."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import date
from textwrap import indent
from typing import Any

from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.doubts import DOUBTS, RaisedDoubt

_REFUSALS_SHOWN = 20
# The reverse of `RaisedDoubt.warning`.
_DOUBT = re.compile(r"(?P<code>\w+)(?P<accepted> \(accepted\))?: (?P<message>.*)", re.DOTALL)


@dataclass(frozen=True)
class Outcome:
    day: date
    # published, unchanged or refused; in an unattended run also held or waiting.
    state: str
    manifest: Manifest | None = None
    # The warnings include one for each doubt.
    warnings: list[str] = field(default_factory=list)
    # Why it was not settled.
    problems: list[str] = field(default_factory=list)
    untested_breakers: list[str] = field(default_factory=list)
    doubts: list[RaisedDoubt] = field(default_factory=list)
    # The feeds that PJM has yet to post, if nothing else stands in the way.
    waits_for: list[str] = field(default_factory=list)
    # The families that had something to settle, and how many rows each staged table has.
    families: list[str] = field(default_factory=list)
    staged_rows: dict[str, int] = field(default_factory=dict)
    # How `three-tier` would price the day's events, where the default rulebook's tiers priced them another way.
    three_tier_methods: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {"day": str(self.day)}

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Outcome":
        manifest = content["manifest"] and Manifest.from_json(content["manifest"])
        doubts = [RaisedDoubt(**doubt) for doubt in content["doubts"]]
        return cls(**{**content, "day": date.fromisoformat(content["day"]), "manifest": manifest, "doubts": doubts})

    @property
    def status(self) -> str:
        """Gives firm, provisional, refused, held or waiting."""
        return self.manifest.status if self.manifest else self.state

    @property
    def failed(self) -> bool:
        """Tells whether the day was refused or held back, so that a person must look at it."""
        return self.state in ("refused", "held")


@dataclass(frozen=True)
class WarningGroup:
    """One doubt on all its days, or one other warning on the days that have those very words."""

    code: str | None
    accepted: bool
    days: list[date]
    text: str


def group_warnings(warnings: Mapping[date, Sequence[str]]) -> list[WarningGroup]:
    """Groups the days' warnings, with the doubts first."""
    doubted: dict[tuple[str, bool], list[tuple[date, str]]] = defaultdict(list)
    warned: dict[str, list[date]] = defaultdict(list)
    for day in sorted(warnings):
        for warning in warnings[day]:
            found = _DOUBT.fullmatch(warning)
            if found and found["code"] in DOUBTS:
                doubted[found["code"], bool(found["accepted"])].append((day, found["message"]))
            else:
                warned[warning].append(day)
    groups = [_one_doubt(code, accepted, messages) for (code, accepted), messages in doubted.items()]
    return groups + [WarningGroup(None, False, days, warning) for warning, days in warned.items()]


def _one_doubt(code: str, accepted: bool, messages: list[tuple[date, str]]) -> WarningGroup:
    """Gathers one code's messages over several days. The first day's messages stand for those of the other days."""
    days = sorted({day for day, _ in messages})
    first_days = [message for day, message in messages if day == days[0]]
    text = "\n  ".join(first_days)
    if {message for _, message in messages} != set(first_days):
        text = f"For example, on {days[0]}: {text}"
    return WarningGroup(code, accepted, days, RaisedDoubt(code, text, accepted).warning)


def describe_warnings(warnings: Mapping[date, Sequence[str]]) -> list[str]:
    return [f"Warning, {describe_days(group.days)}: {group.text}" for group in group_warnings(warnings)]


def describe_refusals(outcomes: Iterable[Outcome], verb: str | None = None) -> list[str]:
    """Writes one message for each set of days that were refused for the same reasons."""
    days_of = defaultdict(list)
    for outcome in outcomes:
        if outcome.problems:
            days_of[tuple(outcome.problems)].append(outcome.day)
    messages = []
    for problems, days in list(days_of.items())[:_REFUSALS_SHOWN]:
        usual_verb = "was not settled" if len(days) == 1 else "were not settled"
        opening = f"{describe_days(days, most=50)} {verb or usual_verb}"
        if len(problems) == 1:
            messages.append(f"{opening}: {indent(problems[0], '  ').lstrip()}")
        else:
            listed = "\n".join(f"  - {indent(problem, '    ').lstrip()}" for problem in problems)
            messages.append(f"{opening}, for {len(problems)} reasons:\n{listed}")
    if rest := [day for days in list(days_of.values())[_REFUSALS_SHOWN:] for day in days]:
        messages.append(
            f"Likewise {describe_days(rest, most=50)}. `pjm-settle check --from DAY` gives any day's reasons."
        )
    return messages
