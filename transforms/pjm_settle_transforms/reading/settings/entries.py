"""x"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

from pjm_settle_transforms.basics.acceptance import Acceptance

FILE_NAME = "pjm-settle.toml"
# In a suggested entry, what only the user can know.
TO_FILL = "?"
ENTRY_KEYS = ("match", "keep", "rename", "add", "ignore", "headings", "time_zone", "negate", "prefer", "skip")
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
            if key in ENTRY_KEYS and (value or value is False)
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
