"""How slow work says what it is doing. Imports nothing heavy."""

from collections.abc import Callable

# Takes a short message, which replaces the message before it.
Progress = Callable[[str], None]


class Counted(str):
    """A message such as `Pricing days: 3 of 31`, which also carries its numbers for a progress bar.

    `share` says how much of `task` is done, from 0 to 1. A task may have several steps, each with its own `step` label.
    """

    step: str
    task: str
    share: float

    @classmethod
    def of(cls, step: str, done: int, total: int) -> "Counted":
        message = cls(f"{step}: {done:,} of {total:,}")
        message.step = message.task = step
        message.share = done / total
        return message

    def within(self, task: str, start: float, end: float) -> "Counted":
        """Gives the same message for a step that takes a larger task from the share `start` to the share `end`."""
        message = Counted(self)
        message.step, message.task, message.share = self.step, task, start + self.share * (end - start)
        return message
