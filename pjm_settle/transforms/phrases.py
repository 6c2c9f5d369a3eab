"""Counts and lists as messages give them. Imports nothing heavy."""

from collections.abc import Sequence

EXAMPLES = 3


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = EXAMPLES, total: int | None = None) -> str:
    """`A, B, C and 4 more`. `total` is how many there are, where `names` holds only the first."""
    rest = (len(names) if total is None else total) - len(names[:most])
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def at_most(messages: list[str], most: int = 30) -> list[str]:
    return messages if len(messages) <= most else [*messages[:most], f"There are {len(messages) - most:,} more."]
