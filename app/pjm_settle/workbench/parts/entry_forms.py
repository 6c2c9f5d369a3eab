"""Turns a `[[files]]` entry into the fields of a form, and back. The forms for inputs and for statements share it."""

from typing import Any

from werkzeug.datastructures import MultiDict

from pjm_settle_transforms.reading.settings.entries import TO_FILL
from pjm_settle_transforms.reading.settings.toml_file import entry_text

IGNORE = "(ignore)"
# How many of its file's headings an entry records.
MOST_HEADINGS = 12
_FLAGS = ("negate", "prefer", "skip")
_TIME_ZONES = {
    "America/New_York": "Eastern, with daylight saving",
    "-05:00": "Eastern Standard all year",
    "America/Chicago": "Central, with daylight saving",
    "-06:00": "Central Standard all year",
    "UTC": "UTC",
}


def fields_of(entry: dict[str, Any]) -> dict[str, Any]:
    """Gives what a template needs to draw the entry's fields."""
    renamed = entry.get("rename", {})
    chosen = {heading: name for heading, name in renamed.items() if name != TO_FILL}
    return {
        "entry": entry,
        "entry_text": entry_text(entry),
        "open_columns": [heading for heading in renamed if heading not in chosen],
        "chosen": chosen | dict.fromkeys(entry.get("ignore", []), IGNORE),
        "added": {key: "" if value == TO_FILL else str(value) for key, value in entry.get("add", {}).items()},
        "kept": {key: _kept_text(value) for key, value in entry.get("keep", {}).items()},
        "time_zones": _TIME_ZONES,
    }


def _kept_text(values: str | list[str]) -> str:
    if values == TO_FILL:
        return ""
    return values if isinstance(values, str) else " | ".join(values)


def entry_in(fields: MultiDict[str, str]) -> dict[str, Any]:
    """Makes a `[[files]]` entry from the form.

    The fields are named `column.HEADING`, `add.COLUMN` and `keep.COLUMN`, or else after the entry's other keys.
    """

    def filled(prefix: str) -> dict[str, Any]:
        given = {key.removeprefix(prefix): value.strip() for key, value in fields.items() if key.startswith(prefix)}
        return {key: value for key, value in given.items() if value}

    columns, kept, added = filled("column."), filled("keep."), filled("add.")
    for values, key in ((kept, "keep"), (added, "add")):
        if fields.get(f"{key}_column", "").strip() and fields.get(f"{key}_value", "").strip():
            values[fields[f"{key}_column"].strip()] = fields[f"{key}_value"].strip()
    entry = {
        "match": fields["match"].strip(),
        "keep": {column: text.split(" | ") if " | " in text else text for column, text in kept.items()},
        "rename": {heading: target for heading, target in columns.items() if target != IGNORE},
        "ignore": [heading for heading, target in columns.items() if target == IGNORE],
        "add": added,
        "time_zone": fields.get("time_zone"),
        **{flag: flag in fields for flag in _FLAGS},
    }
    return {key: value for key, value in entry.items() if value or key == "match"}
