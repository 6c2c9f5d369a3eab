"""Edits the descriptions and the accepted doubts in pjm-settle.toml. Its comments and other entries stay as they are.

A description is a `[[files]]` entry. Descriptions are numbered from 0 here, and from 1 wherever a user sees them.
"""

from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import tomlkit

from pjm_settle.workbench.editing import inputs_folder
from pjm_settle_transforms.basics.acceptance import Acceptance
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileEntry
from pjm_settle_transforms.reading.settings.toml_file import load_settings, parse_settings


class SettingsFile:
    """The settings, edited in memory. A file that cannot be read raises an error that says why."""

    def __init__(self, inputs: Path) -> None:
        load_settings(inputs)
        path = inputs / FILE_NAME
        text = inputs_folder.decoded(path.read_bytes())[0] if path.exists() else ""
        self._line_end = "\r\n" if "\r\n" in text else "\n"
        self._document = tomlkit.parse(text.replace("\r\n", "\n"))
        self._as_opened = self.descriptions

    @property
    def descriptions(self) -> list[FileEntry]:
        return list(parse_settings(tomlkit.dumps(self._document)).files)

    def describe(self, entry: dict[str, Any], before: int | None = None) -> None:
        """Adds a description, at the end unless it must stand `before` another, which then outranks it."""
        _insert(self._document.setdefault("files", tomlkit.aot()), entry, before)

    def change(self, number: int, entry: dict[str, Any]) -> None:
        _update(self._entries("files")[number], entry)

    def remove(self, number: int) -> None:
        self._delete("files", number)

    def accept(self, acceptance: Acceptance) -> None:
        _insert(self._entries("accept"), {key: value for key, value in vars(acceptance).items() if value})

    def stop_accepting(self, number: int) -> None:
        self._delete("accept", number)

    def _delete(self, key: str, number: int) -> None:
        del self._entries(key)[number]
        # An empty list is written as `files = []`, after which a `[[files]]` typed by hand is not valid TOML.
        if not self._document[key]:
            del self._document[key]

    def _entries(self, key: str) -> Any:
        """Gives the list under a key. One accepted doubt may have been written without its brackets."""
        entries = self._document.get(key)
        if not isinstance(entries, list):
            listed = tomlkit.array()
            listed.extend([] if entries is None else [entries.unwrap()])
            self._document[key] = listed.multiline(True)
        return self._document[key]

    def content(self) -> bytes:
        """Gives the file to write. Raises `SettleError` if a run could not read it."""
        text = tomlkit.dumps(self._document)
        parse_settings(text)
        return text.replace("\n", self._line_end).encode()

    def content_if_redescribed(self) -> bytes | None:
        return None if self.descriptions == self._as_opened else self.content()


def _insert(entries: Any, entry: dict[str, Any], before: int | None = None) -> None:
    """Adds an entry in the style that the list has: under a heading in double brackets, or on one line."""
    table = tomlkit.table() if isinstance(entries, tomlkit.items.AoT) else tomlkit.inline_table()
    _update(table, entry)
    entries.insert(len(entries) if before is None else before, table)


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
