"""x"""

from dataclasses import dataclass, field
from typing import Any

from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, TO_FILL
from pjm_settle_transforms.reading.settings.toml_file import entry_text

# What to put in place of each "?" that a suggested entry adds.
_ANSWERS = {
    "unit": "the unit of the readings: MW, MWh, kW or kWh",
    "market": "da for day-ahead prices, or rt for real-time ones",
    "resource_id": "the id that the resources table gives this generator or load",
}


def _questions(entry: dict[str, Any]) -> list[str]:
    """Says in a sentence what each "?" of a suggested entry asks."""
    asked = {
        key: [name for name, value in entry.get(key, {}).items() if value == TO_FILL]
        for key in ("keep", "rename", "add")
    }
    questions = [f"Under keep, give your own {name} as the file spells it." for name in asked["keep"]]
    if asked["rename"]:
        questions.append(
            "Under rename, give a column the name of the one that the file lacks, and remove the others. A column of "
            "times is datetime_beginning_ept or datetime_ending_ept, by whether a time begins or ends its interval."
        )
    return questions + [
        f"Under add, give {_ANSWERS.get(name, f'the {name} that holds for every row')}." for name in asked["add"]
    ]


def as_advice(entry: dict[str, Any]) -> str:
    """A suggested `[[files]]` entry, after a line that says what to do with it."""
    if questions := _questions(entry):
        lead = f"Or fill in each {TO_FILL} of the entry below. {' '.join(questions)} Then put it in {FILE_NAME}:"
    else:
        lead = f"Or check this entry, and put it in {FILE_NAME}:"
    return f"{lead}\n{entry_text(entry)}"


@dataclass
class Problem:
    """Something that stops the run. `message` is the cause and the cure; `examples` are rows and their values."""

    source: str
    message: str
    count: int = 1
    examples: list[tuple[int, str]] = field(default_factory=list)
    # The `[[files]]` entry that would most likely cure it.
    suggested: dict[str, Any] | None = None

    def __str__(self) -> str:
        rows = [f"row {row} ({value!r})" if value else f"row {row}" for row, value in self.examples]
        text = f"{self.source}{f', {some(rows, total=self.count)}' if rows else ''}: {self.message}"
        return f"{text}\n{as_advice(self.suggested)}" if self.suggested else text


@dataclass
class PassedOver(Problem):
    """A file, member or sheet that is no input, and so stops nothing. `message` says why."""

    # If it looks like a table of times and numbers, the days that it has times on.
    days: list[str] = field(default_factory=list)


class Unreadable(Exception):
    """Ends the reading of one file, member or sheet. `suggested` is a `[[files]]` entry, but for its `match`."""

    def __init__(
        self, message: str, row: int | None = None, value: str = "", suggested: dict[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.examples = [] if row is None else [(row, value[:80])]
        self.suggested = suggested

    def at(self, source: str) -> Problem:
        return Problem(source, str(self), 1, self.examples, self.suggested and {"match": source, **self.suggested})


class NotAnInput(Unreadable):
    """It is known for something else, such as a statement."""

    def at(self, source: str) -> Problem:
        return PassedOver(source, str(self))
