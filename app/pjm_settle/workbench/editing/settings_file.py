"""Changes one `[[files]]` entry in pjm-settle.toml. The file's comments, order and other entries stay as they are."""

from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from pjm_settle.workbench.editing import inputs_folder
from pjm_settle_transforms.reading.settings.entries import FILE_NAME
from pjm_settle_transforms.reading.settings.toml_file import load_settings, parse_settings


def saved_entry(inputs: Path, name: str) -> dict[str, Any] | None:
    """Finds the entry that applies to a file. If several fit, the last one wins."""
    entries = load_settings(inputs).of_file(name).entries
    return entries[-1].as_dict() if entries else None


def save_entry(inputs: Path, entry: dict[str, Any]) -> str | None:
    """Changes the last entry that has this `match`, or adds one. Returns where the old file is kept."""
    with inputs_folder.editing:
        # If the file cannot be read, this raises an error that says why, and the file is left alone.
        load_settings(inputs)
        path = inputs / FILE_NAME
        text = inputs_folder.decoded(path.read_bytes())[0] if path.exists() else ""
        document = tomlkit.parse(text.replace("\r\n", "\n"))
        entries = document.setdefault("files", tomlkit.aot())
        fitting = [other for other in entries if other["match"].strip() == entry["match"]]
        if fitting:
            _update(fitting[-1], entry)
        else:
            table = tomlkit.table() if isinstance(entries, tomlkit.items.AoT) else tomlkit.inline_table()
            _update(table, entry)
            entries.append(table)
        written = tomlkit.dumps(document)
        parse_settings(written)
        return inputs_folder.write(
            inputs, FILE_NAME, (written.replace("\n", "\r\n") if "\r\n" in text else written).encode()
        )


def _update(table: MutableMapping[str, Any], wanted: dict[str, Any]) -> None:
    """Makes `table` equal `wanted`, key by key, so that the comment beside each key is kept."""
    for key in set(table) - set(wanted):
        del table[key]
    for key, value in wanted.items():
        if isinstance(value, dict):
            if key not in table:
                table[key] = tomlkit.inline_table()
            _update(table[key], value)
        elif table.get(key) != value:
            table[key] = value
