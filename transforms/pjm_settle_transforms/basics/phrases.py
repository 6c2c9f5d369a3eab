"""Writes counts, lists, numbers and rulebook settings for messages. Imports nothing heavy."""

from collections.abc import Sequence
from typing import Any

EXAMPLES = 3


def counted(count: int, noun: str) -> str:
    """Writes `1 hour` or `1,200 hours`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Sequence[str], most: int = EXAMPLES, total: int | None = None) -> str:
    """Writes `A, B, C and 4 more`. Give `total` if `names` holds only the first few."""
    rest = (len(names) if total is None else total) - len(names[:most])
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def place_of_rows(source: str, examples: Sequence[tuple[int, str]], total: int) -> str:
    """Gives `meter.csv, row 2 ('n/a'), row 5 and 3 more`. Each example is a row's number and the text found in it."""
    rows = [f"row {row} ({value!r})" if value else f"row {row}" for row, value in examples]
    return f"{source}, {some(rows, total=total)}" if rows else source


def likewise(others: Sequence[str]) -> str:
    """Writes a sentence that names the other positions that have the same doubt, or nothing if there are none."""
    return f" The same holds for {some(others, most=5)}." if others else ""


def number(value: float, places: int = 6) -> str:
    """Writes `1,250.5`, with separators, and without trailing zeros or an exponent."""
    return f"{value + 0.0:,.{places}f}".rstrip("0").removesuffix(".")


def at_most(messages: list[str], most: int = 30) -> list[str]:
    """Keeps the first `most` messages, and says how many more there are."""
    return messages if len(messages) <= most else [*messages[:most], f"There are {len(messages) - most:,} more."]


def settings_in_words(settings: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """Writes each rulebook setting that has a value, under the key that `--set` takes."""
    words: dict[str, str] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            words |= settings_in_words(value, f"{prefix}{key}.")
        elif value is not None:
            words[prefix + key] = _tiers_in_words(value) if key == "tiers" else str(value).lower()
    return words


def _tiers_in_words(tiers: list[dict[str, Any]]) -> str:
    last = "longer" if len(tiers) > 1 else "any length"
    limits = [f"up to {tier['up_to_hours']} h" if tier["up_to_hours"] else last for tier in tiers]
    return "; ".join(f"{limit}: {', '.join(tier['methods'])}" for limit, tier in zip(limits, tiers, strict=True))
