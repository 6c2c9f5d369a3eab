"""Problems that stop a whole file, member or sheet from being read, and how they are worded. Imports nothing heavy."""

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
            "Under rename, put the name that the file lacks beside the right column, and delete the rest. A column of "
            "times is datetime_beginning_ept or datetime_ending_ept, by whether a time begins or ends its interval."
        )
    return questions + [
        f"Under add, give {_ANSWERS.get(name, f'the {name} that holds for every row')}." for name in asked["add"]
    ]


def as_advice(entry: dict[str, Any]) -> str:
    """Writes a suggested `[[files]]` entry, after a line that tells the user what to do with it."""
    if questions := _questions(entry):
        lead = f"Or fill in each {TO_FILL} of the entry below. {' '.join(questions)} Then put it in {FILE_NAME}:"
    else:
        lead = f"Or check this entry, and put it in {FILE_NAME}:"
    return f"{lead}\n{entry_text(entry)}"


@dataclass(frozen=True)
class Problem:
    """Something that stops the run. `message` is the cause and the cure; `examples` are rows and their values."""

    source: str
    message: str
    count: int = 1
    examples: list[tuple[int, str]] = field(default_factory=list)
    # The `[[files]]` entry that would most likely cure the problem.
    suggested: dict[str, Any] | None = None

    def __str__(self) -> str:
        rows = [f"row {row} ({value!r})" if value else f"row {row}" for row, value in self.examples]
        where = f"{self.source}, {some(rows, total=self.count)}" if rows else self.source
        text = f"{where}: {self.message}"
        return f"{text}\n{as_advice(self.suggested)}" if self.suggested else text


@dataclass(frozen=True)
class PassedOver(Problem):
    """A file, member or sheet that is not an input, and so does not stop the run. `message` says why."""

    # The days that the source has times on, if it looks like a table of times and numbers.
    days: list[str] = field(default_factory=list)


class Unreadable(Exception):
    """Ends the reading of one file, member or sheet. `suggested` is a `[[files]]` entry without its `match`."""

    def __init__(
        self, message: str, row: int | None = None, value: str = "", suggested: dict[str, Any] | None = None
    ) -> None:
        super().__init__(message)
        self.examples = [] if row is None else [(row, value[:80])]
        self.suggested = suggested

    def at(self, source: str) -> Problem:
        """Makes the problem to report, now that the name of the file, member or sheet is known."""
        return Problem(source, str(self), 1, self.examples, self.suggested and {"match": source, **self.suggested})


class NotAnInput(Unreadable):
    """Ends the reading of something that is known not to be an input, such as a statement or a skipped sheet."""

    def at(self, source: str) -> Problem:
        return PassedOver(source, str(self))


def is_from_damage(error: BaseException) -> bool:
    """Whether damaged bytes could have caused the error, unlike Ctrl-C.

    Damage makes the libraries raise almost anything, and calamine's panics are not even Exceptions.
    """
    return isinstance(error, Exception) or type(error).__name__ == "PanicException"


def as_problem(error: BaseException, source: str) -> Problem:
    """Turns a failure to read `source` into a problem. Raises the error again if the file cannot be its cause."""
    if isinstance(error, Unreadable):
        return error.at(source)
    if not is_from_damage(error):
        raise error
    if isinstance(error, FileNotFoundError | PermissionError):
        cure = "Restore it or allow it to be read, or remove it."
        return Problem(source, f"this cannot be opened ({error.strerror}). {cure}")
    detail = " ".join(str(error).split())[:120] or type(error).__name__
    return Problem(source, f"this is cut off or damaged ({detail}). Get the file again.")
