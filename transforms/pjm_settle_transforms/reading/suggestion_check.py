"""Tries a suggested `[[files]]` entry on its file, so that an entry that would not read the file is never shown."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.outcome.contents import ReadFile
from pjm_settle_transforms.reading.outcome.problems import Problem
from pjm_settle_transforms.reading.settings.entries import TO_FILL, FileEntry
from pjm_settle_transforms.reading.settings.toml_file import file_entry

# One entry may need several rounds: first the columns, then what the periods hold, then their unit.
_MOST_ROUNDS = 4
# An answer that the user might give to each "?", by the name of the column that it asks for.
_ANSWERS = {
    **{
        name: value
        for table in INPUT_TABLES.values()
        if table.template
        for name, value in table.template.example.items()
    },
    **{"unit": "kW", "market": "rt", "quantity": "meter_mw", "load_area": "DOM", "pnode_id": "51288"},
    "month": "2024-07",
}


class _HasProblems(Protocol):
    @property
    def problems(self) -> list[Problem]: ...


# What reading a file gives, whether it is an input or a statement.
_Read = TypeVar("_Read", bound=_HasProblems)


def _with_example_answers(entry: dict[str, Any], for_reserves: bool) -> FileEntry | None:
    """Fills each "?" with an example. Returns None if the entry asks what a column is, which only the user knows."""
    if TO_FILL in (*entry.get("rename", {}).values(), *entry.get("keep", {}).values()):
        return None
    answers = _ANSWERS | ({"quantity": "rt_reserve_mw"} if for_reserves else {})
    added = {
        name: (answers.get(name) or "1") if text == TO_FILL else text for name, text in entry.get("add", {}).items()
    }
    return file_entry(entry | {"add": added})


def _joined(entry: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    """Adds the keys of a further suggestion to an entry."""
    tables = {key: entry.get(key, {}) | more[key] for key in ("keep", "rename", "add") if key in more}
    return entry | more | tables


def is_mostly_sound(file: ReadFile, source: str) -> bool:
    """Whether the source gave rows, and at least half of the rows of each table are good."""
    parts = [part for part in file.parts if part.source == source]
    return bool(parts) and all(2 * part.rows["problem"].null_count >= len(part.rows) for part in parts)


def checked_suggestion(
    problem: Problem, read_with: Callable[[FileEntry], _Read], is_sound: Callable[[_Read, str], bool]
) -> dict[str, Any] | None:
    """Tries a problem's suggested entry, by calling `read_with`, and adds whatever else the file turns out to need.

    `is_sound` judges what was read from the problem's source. Returns None if the entry would not read the file. An
    entry that cannot be tried is returned as it is.
    """
    entry = problem.suggested
    for _ in range(_MOST_ROUNDS):
        if entry is None or entry.get("skip"):
            return entry
        answered = _with_example_answers(entry, for_reserves="reserve_mw" in problem.message)
        if answered is None:
            return entry
        file = read_with(answered)
        further = next((other for other in file.problems if other.source == problem.source), None)
        if further is None:
            return entry if is_sound(file, problem.source) else None
        problem = further
        entry = _joined(entry, further.suggested) if further.suggested else None
    return None
