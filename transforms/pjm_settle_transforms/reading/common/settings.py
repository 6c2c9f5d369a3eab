"""`pjm-settle.toml`: the doubts that the user accepts, and how to read particular files. Imports nothing heavy."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, timedelta, timezone, tzinfo
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pjm_settle_transforms.basics.acceptance import Acceptance
from pjm_settle_transforms.basics.calendar import EASTERN
from pjm_settle_transforms.basics.doubts import DOUBTS
from pjm_settle_transforms.basics.errors import SettleError

FILE_NAME = "pjm-settle.toml"
# In a suggested entry, what only the user can know.
TO_FILL = "?"
_MOST_BYTES = 1 << 20

_KEYS = ("match", "keep", "rename", "add", "ignore", "headings", "time_zone", "negate", "prefer", "skip")
_ACCEPT_KEYS = ("code", "resource", "first_day", "last_day", "reason")

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class FileEntry:
    """One `[[files]]` entry, or several merged. A key that was not given is empty or None."""

    match: str = ""
    # A column, and the values of it whose rows are kept.
    keep: tuple[tuple[str, tuple[str, ...]], ...] = ()
    rename: Pairs = ()
    add: Pairs = ()
    ignore: tuple[str, ...] = ()
    # The headings of the file that the entry was written for. A file that lacks one may be in another unit.
    headings: tuple[str, ...] = ()
    time_zone: str | None = None
    negate: bool | None = None
    prefer: bool | None = None
    skip: bool | None = None
    # The values that the file's other readings keep. A file may hold only those.
    kept_by_others: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """As it would be written."""
        keep = {name: values[0] if len(values) == 1 else list(values) for name, values in self.keep}
        tables = {"keep": keep, "rename": dict(self.rename), "add": dict(self.add)}
        lists = {"ignore": list(self.ignore), "headings": list(self.headings)}
        return {
            key: value
            for key, value in (vars(self) | tables | lists).items()
            if key in _KEYS and (value or value is False)
        }

    def then(self, later: "FileEntry") -> "FileEntry":
        """Where both give a key, the later entry wins."""
        merged: dict[str, Any] = {"ignore": self.ignore + later.ignore, "headings": self.headings + later.headings}
        for key in ("keep", "rename", "add"):
            merged[key] = tuple((dict(getattr(self, key)) | dict(getattr(later, key))).items())
        for key in ("time_zone", "negate", "prefer", "skip"):
            merged[key] = getattr(self if getattr(later, key) is None else later, key)
        return FileEntry(**merged)

    @property
    def changes_values(self) -> bool:
        """Whether its file could be read without it, to other amounts."""
        return bool(self.keep or self.negate or self.time_zone or {"unit", "minutes"} & dict(self.add).keys())

    @property
    def describes_columns(self) -> bool:
        """Then its file is data, whatever it is called."""
        return bool(self.keep or self.rename or self.add)

    def fits_file(self, name: str) -> bool:
        return _fits(self.match, name) or _fits(self.match.partition(":")[0], name)

    def fits(self, name: str, inside: str = "") -> bool:
        """`inside` is a member or sheet of the file, which a pattern names after a colon."""
        pattern, _, inner = self.match.partition(":")
        if _fits(self.match, name):
            return True
        return bool(inside) and _fits(pattern, name) and _fits(inner.replace(":", "/"), inside.replace(":", "/"))


def _fits(pattern: str, name: str) -> bool:
    """A pattern that fits a folder fits all that is in it."""
    wanted = [part for part in pattern.replace("\\", "/").casefold().split("/") if part not in ("", ".")]
    parts = name.casefold().split("/")
    # How many of the name's parts the pattern may have used up so far.
    used = {0} if wanted else set()
    for part in wanted:
        if part == "**":
            used = set(range(min(used), len(parts) + 1)) if used else used
        else:
            # Brackets are common in names, so only * and ? are special.
            used = {n + 1 for n in used if n < len(parts) and fnmatchcase(parts[n], part.replace("[", "[[]"))}
    return bool(used)


def _rivals(entries: Sequence[FileEntry]) -> list[FileEntry]:
    """The entries that each read a file once, because they keep different rows or add different meters."""
    kept = {(name.casefold(), values) for entry in entries for name, values in entry.keep}
    if len(kept) > len({name for name, _ in kept}):
        return [entry for entry in entries if entry.keep]
    meters = [entry for entry in entries if "meter_id" in dict(entry.add) and entry.rename]
    return meters if len(meters) > 1 else []


@dataclass
class FileSettings:
    """The entries that fit one file, or something in it."""

    name: str
    entries: tuple[FileEntry, ...] = ()
    # Counts the readings of a file that several entries each read once.
    turn: int = 0
    # The patterns that have fitted something so far.
    matched: set[str] = field(default_factory=set)

    @property
    def turns(self) -> int:
        return max(len(_rivals(self.entries)), 1)

    def fitting(self, inside: str = "") -> list[FileEntry]:
        return [entry for entry in self.entries if entry.fits(self.name, inside)]

    def merged(self, inside: str = "") -> FileEntry | None:
        """How to read a member or sheet on this turn. None if earlier turns have read all of it that is wanted."""
        entries = self.fitting(inside)
        self.matched.update(entry.match for entry in entries)
        rivals = _rivals(entries)
        if self.turn >= max(len(rivals), 1):
            return None
        others = [entry for turn, entry in enumerate(rivals) if turn != self.turn]
        merged = FileEntry()
        for entry in entries:
            if not any(entry is other for other in others):
                merged = merged.then(entry)
        read_by_others = [name for other in others for name, _ in other.rename if name not in dict(merged.rename)]
        kept_by_others = [value for other in others for _, values in other.keep for value in values]
        return replace(merged, ignore=(*merged.ignore, *read_by_others), kept_by_others=tuple(kept_by_others))

    @property
    def is_skipped(self) -> bool:
        said = [entry.skip for entry in self.fitting() if entry.skip is not None]
        return bool(said and said[-1])


@dataclass(frozen=True)
class Settings:
    # A plain text is a doubt's code, accepted for every resource and day.
    accept: tuple[str | Acceptance, ...] = ()
    files: tuple[FileEntry, ...] = ()

    def of_file(self, name: str) -> FileSettings:
        return FileSettings(name, tuple(entry for entry in self.files if entry.fits_file(name)))


def time_zone_of(name: str) -> tzinfo:
    """Raises ValueError, KeyError or OSError for a name that is none."""
    if offset := re.fullmatch(r"(?:UTC)?([+-])(\d\d?):?([03]0)?", name):
        return timezone(timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)) * int(f"{offset[1]}1"))
    usual = {"utc": UTC, "gmt": UTC, "eastern": EASTERN, "ept": EASTERN}
    return usual.get(name.lower()) or ZoneInfo("America/Chicago" if name.lower() == "central" else name)


def _error(where: str, what: str) -> SettleError:
    return SettleError(f"{FILE_NAME}{where}: {what}")


def _refuse_unknown(given: Sequence[str], known: Sequence[str], what: str, where: str = "") -> None:
    for name in given:
        if name not in known:
            close = get_close_matches(name, known, 1)
            cure = f"Did you mean {close[0]}?" if close else f"Remove it, or use one of {', '.join(known)}."
            if name == "accept":
                cure = "Move it to the top of the file, above every [[files]]."
            raise _error(where, f"the {what} {name!r} is not known. {cure}")


def _text(value: Any, key: str, where: str) -> str:
    if value == TO_FILL:
        raise _error(where, f'{key} is still "{TO_FILL}". Put its value there.')
    if not isinstance(value, str | int | float | date):
        raise _error(where, f"{key} must be one value, such as a name in quotes or a number.")
    return str(value).strip()


def _texts(value: Any, key: str, where: str) -> tuple[str, ...]:
    return tuple(_text(item, key, where) for item in (value if isinstance(value, list) else [value]))


def file_entry(given: Mapping[str, Any], where: str = "") -> FileEntry:
    _refuse_unknown(list(given), _KEYS, "key", where)
    if not isinstance(given.get("match"), str) or not given["match"].strip():
        raise _error(where, 'it does not say which files it is for. Add a line like match = "meters/*.csv".')
    keys: dict[str, Any] = {"match": given["match"].strip()}
    for key, value in given.items():
        if key in ("keep", "rename", "add"):
            if not isinstance(value, dict):
                raise _error(where, f'{key} must be a table. Write it like {key} = {{ Column = "value" }}.')
            read = _texts if key == "keep" else _text
            keys[key] = tuple((name, read(item, f"{key}.{name}", where)) for name, item in value.items())
        elif key in ("negate", "prefer", "skip"):
            if not isinstance(value, bool):
                raise _error(where, f"{key} must be true or false, without quotes.")
            keys[key] = value
        elif key in ("ignore", "headings"):
            keys[key] = _texts(value, key, where)
        elif key == "time_zone":
            keys[key] = _text(value, key, where)
            try:
                time_zone_of(keys[key])
            except (ValueError, KeyError, OSError):
                cure = 'Write it like "America/Chicago", "UTC", or "-05:00" for standard time all year.'
                raise _error(where, f"the time_zone {value!r} is not known. {cure}") from None
    return FileEntry(**keys)


def _accepted_day(value: Any, key: str, where: str) -> date:
    try:
        return date.fromisoformat(str(value).strip() if isinstance(value, str | date) else "")
    except ValueError:
        raise _error(where, f"{key} is not a day. Write it like {key} = 2025-07-04.") from None


def _accepted(given: Any, where: str) -> str | Acceptance:
    """Reads one entry of `accept`: a code in quotes, or a table that narrows a code."""
    if isinstance(given, str):
        _refuse_unknown([given.strip()], list(DOUBTS), "doubt")
        return given.strip()
    example = '{ code = "implausible_mw", resource = "MILL" }'
    if not isinstance(given, dict):
        raise _error(where, f"it must be a doubt's code in quotes, or a table such as {example}.")
    _refuse_unknown(list(given), _ACCEPT_KEYS, "key", where)
    if "code" not in given:
        raise _error(where, f"it does not say which doubt it accepts. Give it a code, as in {example}.")
    keys: dict[str, Any] = {}
    for key, value in given.items():
        if key in ("first_day", "last_day"):
            keys[key] = _accepted_day(value, key, where)
        elif isinstance(value, list | dict | bool):
            raise _error(where, f"{key} must be one text in quotes. For several, write an entry for each.")
        else:
            keys[key] = _text(value, key, where)
    _refuse_unknown([keys["code"]], list(DOUBTS), "doubt", where)
    entry = Acceptance(**keys)
    if entry.resource == "":
        raise _error(where, "resource is empty. Give the resource's id, or remove the key to accept every resource.")
    if entry.first_day and entry.last_day and entry.last_day < entry.first_day:
        raise _error(where, "last_day is before first_day. Correct one.")
    return entry


def parse_settings(text: str) -> Settings:
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cure = "Put text, and any column name that has a space, in straight quotes, and write paths with /."
        raise _error("", f"this is not valid TOML: {error}. {cure}") from None
    except RecursionError:
        raise _error("", "its brackets are nested too deeply. No key needs more than two levels.") from None
    _refuse_unknown(list(given), ["accept", "files"], "key")
    accepted = given.get("accept", [])
    listed = accepted if isinstance(accepted, list) else [accepted]
    accept = tuple(_accepted(entry, f", accept entry {n}") for n, entry in enumerate(listed, 1))
    entries = given.get("files", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise _error("", "each entry of files must begin with [[files]], in double brackets.")
    return Settings(accept, tuple(file_entry(entry, f", [[files]] entry {n}") for n, entry in enumerate(entries, 1)))


def load_settings(folder: Path) -> Settings:
    path = folder / FILE_NAME
    if not path.exists() and not path.is_symlink():
        return Settings()
    if not path.is_file():
        raise _error("", "this is not a file. Restore it, or remove it.")
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise _error("", f"this cannot be opened ({error.strerror}). Allow it to be read, or remove it.") from None
    if len(content) > _MOST_BYTES:
        raise _error("", "this is over the limit of 1 MiB. Use patterns in place of an entry for each file.")
    try:
        # Notepad and PowerShell add a byte-order mark, or write UTF-16.
        return parse_settings(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeError:
        raise _error("", "this is not UTF-8. Save it as UTF-8.") from None


def _as_toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if re.fullmatch(r"\w+", key, re.ASCII) else _as_toml(key) for key in value]
    return "{ " + ", ".join(f"{key} = {_as_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"


def entry_text(entry: Mapping[str, Any]) -> str:
    """A `[[files]]` entry, ready to paste."""
    return "\n".join(["[[files]]", *(f"{key} = {_as_toml(value)}" for key, value in entry.items())])
