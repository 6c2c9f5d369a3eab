"""The settings of an inputs folder, and which of its `[[files]]` entries apply to a file. Imports nothing heavy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from pjm_settle_transforms.basics.acceptance import Acceptance

FILE_NAME = "pjm-settle.toml"
# Stands in a suggested entry for a value that only the user can know.
TO_FILL = "?"
ENTRY_KEYS = ("match", "keep", "rename", "add", "ignore", "headings", "time_zone", "negate", "prefer", "skip")
Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class FileEntry:
    """One `[[files]]` entry, or several merged. A key that was not given is empty or None."""

    match: str = ""
    # Each column to filter by, and the values that a row must have there to be kept.
    keep: tuple[tuple[str, tuple[str, ...]], ...] = ()
    rename: Pairs = ()
    add: Pairs = ()
    ignore: tuple[str, ...] = ()
    # The headings of the file that the entry was written for. A file that lacks any may be in another unit.
    headings: tuple[str, ...] = ()
    time_zone: str | None = None
    negate: bool | None = None
    prefer: bool | None = None
    skip: bool | None = None
    # The values that the file's other turns keep. A file that holds only those values is not an error.
    kept_by_others: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """Returns the keys that were given, as pjm-settle.toml would have them."""
        keep = {name: values[0] if len(values) == 1 else list(values) for name, values in self.keep}
        written = {key: getattr(self, key) for key in ENTRY_KEYS}
        written |= {"keep": keep, "rename": dict(self.rename), "add": dict(self.add)}
        written |= {"ignore": list(self.ignore), "headings": list(self.headings)}
        return {key: value for key, value in written.items() if value or value is False}

    def followed_by(self, later: "FileEntry") -> "FileEntry":
        """Merges two entries. Where both give a key, the later entry wins."""
        merged: dict[str, Any] = {"ignore": self.ignore + later.ignore, "headings": self.headings + later.headings}
        for key in ("keep", "rename", "add"):
            merged[key] = tuple((dict(getattr(self, key)) | dict(getattr(later, key))).items())
        for key in ("time_zone", "negate", "prefer", "skip"):
            merged[key] = getattr(self if getattr(later, key) is None else later, key)
        return FileEntry(**merged)

    @property
    def changes_values(self) -> bool:
        """Whether the file could still be read without this entry, and would then give different amounts."""
        return bool(self.keep or self.negate or self.time_zone or {"unit", "minutes"} & dict(self.add).keys())

    @property
    def describes_columns(self) -> bool:
        """Whether the entry says what the file's columns are, which shows that the file is data."""
        return bool(self.keep or self.rename or self.add)

    @property
    def named_headings(self) -> tuple[str, ...]:
        """The headings of the file that the entry was written for, as far as the entry shows them."""
        return self.headings or (*dict(self.rename), *dict(self.keep), *self.ignore)

    def fits_file(self, name: str) -> bool:
        """Whether the entry is for this file, or for a member or sheet that the file may hold."""
        return _pattern_fits(self.match, name) or _pattern_fits(self.match.partition(":")[0], name)

    def fits(self, name: str, inside: str = "") -> bool:
        """Whether the entry is for the file `name`, or for its member or sheet `inside`, as in `book.xlsx:July`."""
        pattern, _, inner = self.match.partition(":")
        if _pattern_fits(self.match, name):
            return True
        return (
            bool(inside)
            and _pattern_fits(pattern, name)
            and _pattern_fits(inner.replace(":", "/"), inside.replace(":", "/"))
        )


def _pattern_fits(pattern: str, name: str) -> bool:
    """Matches a path against a pattern with `*`, `?` and `**`. A pattern that fits a folder fits all its files."""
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


def _entries_with_a_turn(entries: Sequence[FileEntry]) -> list[FileEntry]:
    """Finds the entries that each need a reading of the file, to keep different rows or add different meters."""
    kept = {(name.casefold(), values) for entry in entries for name, values in entry.keep}
    if len(kept) > len({name for name, _ in kept}):
        return [entry for entry in entries if entry.keep]
    meters = [entry for entry in entries if "meter_id" in dict(entry.add) and entry.rename]
    return meters if len(meters) > 1 else []


@dataclass(frozen=True)
class FileSettings:
    """The entries that apply to one file, or to a member or sheet inside it.

    Most files are read once. If several entries each keep different rows of a file, or each add a different meter, the
    file is read once for each of those entries. Each such reading is a turn.
    """

    name: str
    entries: tuple[FileEntry, ...] = ()
    turn: int = 0

    def each_turn(self) -> list["FileSettings"]:
        count = max(len(_entries_with_a_turn(self.entries)), 1)
        return [replace(self, turn=turn) for turn in range(count)]

    def fitting(self, inside: str = "") -> list[FileEntry]:
        """Lists the entries for the member or sheet `inside`, or for the file as a whole."""
        return [entry for entry in self.entries if entry.fits(self.name, inside)]

    def merged(self, inside: str = "") -> FileEntry | None:
        """Merges the entries that apply to a member or sheet on this turn. Returns None if it has had all its turns."""
        entries = self.fitting(inside)
        with_a_turn = _entries_with_a_turn(entries)
        if self.turn >= max(len(with_a_turn), 1):
            return None
        other_turns = [entry for turn, entry in enumerate(with_a_turn) if turn != self.turn]
        merged = FileEntry()
        for entry in entries:
            if not any(entry is other for other in other_turns):
                merged = merged.followed_by(entry)
        read_by_others = [name for other in other_turns for name, _ in other.rename if name not in dict(merged.rename)]
        kept_by_others = [value for other in other_turns for _, values in other.keep for value in values]
        return replace(merged, ignore=(*merged.ignore, *read_by_others), kept_by_others=tuple(kept_by_others))

    @property
    def is_skipped(self) -> bool:
        """Whether the last entry that gives `skip` sets it to true."""
        skips = [entry.skip for entry in self.fitting() if entry.skip is not None]
        return bool(skips and skips[-1])


@dataclass(frozen=True)
class Settings:
    """All that pjm-settle.toml says."""

    # A plain string is a doubt's code, accepted for every resource and day.
    accept: tuple[str | Acceptance, ...] = ()
    files: tuple[FileEntry, ...] = ()

    def of_file(self, name: str) -> FileSettings:
        return FileSettings(name, tuple(entry for entry in self.files if entry.fits_file(name)))
