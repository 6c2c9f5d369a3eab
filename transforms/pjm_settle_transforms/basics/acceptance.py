"""The entries of `accept` in pjm-settle.toml, and which doubts each entry accepts. Imports nothing heavy."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any


@dataclass(frozen=True)
class Acceptance:
    """Accepts one code. The other keys narrow that to one resource or position, and to some days."""

    code: str
    resource: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    reason: str | None = None

    def covers(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)

    def as_stored(self) -> str | dict[str, str]:
        """The entry as a version keeps it: the code alone, unless the entry says more."""
        given = {key: str(value) for key, value in vars(self).items() if value is not None}
        return given if len(given) > 1 else self.code

    @classmethod
    def from_stored(cls, stored: str | Mapping[str, Any]) -> "Acceptance":
        if isinstance(stored, str):
            return cls(stored)
        days = {key: date.fromisoformat(stored[key]) for key in ("first_day", "last_day") if key in stored}
        return cls(**{**stored, **days})


class AcceptedOnDay:
    """The entries that cover one day, and a record of those that have accepted a doubt."""

    def __init__(self, entries: Iterable[str | Acceptance], day: date) -> None:
        self._entries: dict[tuple[str, str], Acceptance] = {}
        self._used: set[Acceptance] = set()
        for given in entries:
            entry = Acceptance(given) if isinstance(given, str) else given
            earlier = self._entries.get((entry.code, entry.resource or ""))
            if entry.covers(day) and (earlier is None or (entry.reason and not earlier.reason)):
                self._entries[entry.code, entry.resource or ""] = entry

    def entry_for(self, code: str, resource: str) -> Acceptance | None:
        """The entry that accepts a doubt about this resource. An entry that names the resource comes first."""
        entry = self._entries.get((code, resource)) or self._entries.get((code, ""))
        if entry:
            self._used.add(entry)
        return entry

    def used(self) -> list[str | dict[str, str]]:
        """The entries that have accepted a doubt, as a version keeps them."""
        return [entry.as_stored() for entry in sorted(self._used, key=lambda one: (one.code, one.resource or ""))]
