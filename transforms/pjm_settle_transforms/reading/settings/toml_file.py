"""Parses and checks `pjm-settle.toml`, and writes a `[[files]]` entry as TOML. Imports nothing heavy."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pjm_settle_transforms.basics.acceptance import Acceptance
from pjm_settle_transforms.basics.doubts import DOUBTS
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading.settings.entries import ENTRY_KEYS, FILE_NAME, TO_FILL, FileEntry, Settings
from pjm_settle_transforms.reading.words.zone_words import time_zone_of

_MOST_BYTES = 1 << 20

_ACCEPT_KEYS = ("code", "resource", "first_day", "last_day", "reason")


def _error(where: str, what: str) -> SettleError:
    """`where` names the entry at fault, as in ", [[files]] entry 2". It is empty if the fault is in the file as a
    whole.
    """
    return SettleError(f"{FILE_NAME}{where}: {what}")


def _refuse_unknown(given: Sequence[str], known: Sequence[str], what: str, where: str = "") -> None:
    for name in given:
        if name not in known:
            close = get_close_matches(name, known, 1)
            cure = f"Did you mean {close[0]}?" if close else f"Remove it, or use one of {', '.join(known)}."
            if name == "accept":
                cure = "Move it to the top of the file, above every [[files]]."
            raise _error(where, f"the {what} {name!r} is not known. {cure}")


def _text(value: Any, key: str, where: str) -> str:
    if value == TO_FILL:
        raise _error(where, f'{key} is still "{TO_FILL}". Put its value there.')
    if not isinstance(value, str | int | float | date):
        raise _error(where, f"{key} must be one value, such as a name in quotes or a number.")
    return str(value).strip()


def _texts(value: Any, key: str, where: str) -> tuple[str, ...]:
    return tuple(_text(item, key, where) for item in (value if isinstance(value, list) else [value]))


def file_entry(given: Mapping[str, Any], where: str = "") -> FileEntry:
    """Checks the keys and values of one `[[files]]` entry. `where` names the entry in an error."""
    _refuse_unknown(list(given), ENTRY_KEYS, "key", where)
    if not isinstance(given.get("match"), str) or not given["match"].strip():
        raise _error(where, 'it does not say which files it is for. Add a line like match = "meters/*.csv".')
    keys: dict[str, Any] = {"match": given["match"].strip()}
    for key, value in given.items():
        if key in ("keep", "rename", "add"):
            if not isinstance(value, dict):
                raise _error(where, f'{key} must be a table. Write it like {key} = {{ Column = "value" }}.')
            read = _texts if key == "keep" else _text
            keys[key] = tuple((name, read(item, f"{key}.{name}", where)) for name, item in value.items())
        elif key in ("negate", "prefer", "skip"):
            if not isinstance(value, bool):
                raise _error(where, f"{key} must be true or false, without quotes.")
            keys[key] = value
        elif key in ("ignore", "headings"):
            keys[key] = _texts(value, key, where)
        elif key == "time_zone":
            keys[key] = _text(value, key, where)
            try:
                time_zone_of(keys[key])
            except (ValueError, KeyError, OSError):
                cure = 'Write it like "America/Chicago", "UTC", or "-05:00" for standard time all year.'
                raise _error(where, f"the time_zone {value!r} is not known. {cure}") from None
    return FileEntry(**keys)


def _accepted_day(value: Any, key: str, where: str) -> date:
    try:
        return date.fromisoformat(str(value).strip() if isinstance(value, str | date) else "")
    except ValueError:
        raise _error(where, f"{key} is not a day. Write it like {key} = 2025-07-04.") from None


def _accepted(given: Any, where: str) -> str | Acceptance:
    """Reads one entry of `accept`: a code in quotes, or a table that narrows a code."""
    if isinstance(given, str):
        _refuse_unknown([given.strip()], list(DOUBTS), "doubt")
        return given.strip()
    example = '{ code = "implausible_mw", resource = "MILL" }'
    if not isinstance(given, dict):
        raise _error(where, f"it must be a doubt's code in quotes, or a table such as {example}.")
    _refuse_unknown(list(given), _ACCEPT_KEYS, "key", where)
    if "code" not in given:
        raise _error(where, f"it does not say which doubt it accepts. Give it a code, as in {example}.")
    keys: dict[str, Any] = {}
    for key, value in given.items():
        if key in ("first_day", "last_day"):
            keys[key] = _accepted_day(value, key, where)
        elif isinstance(value, list | dict | bool):
            raise _error(where, f"{key} must be one text in quotes. For several, write an entry for each.")
        else:
            keys[key] = _text(value, key, where)
    _refuse_unknown([keys["code"]], list(DOUBTS), "doubt", where)
    entry = Acceptance(**keys)
    if entry.resource == "":
        raise _error(where, "resource is empty. Give the resource's id, or remove the key to accept every resource.")
    if entry.first_day and entry.last_day and entry.last_day < entry.first_day:
        raise _error(where, "last_day is before first_day. Correct whichever is wrong.")
    return entry


def parse_settings(text: str) -> Settings:
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cure = "Put text, and any column name that has a space, in straight quotes, and write paths with /."
        raise _error("", f"this is not valid TOML: {error}. {cure}") from None
    except RecursionError:
        raise _error("", "its brackets are nested too deeply. No key needs more than two levels.") from None
    _refuse_unknown(list(given), ["accept", "files"], "key")
    accepted = given.get("accept", [])
    listed = accepted if isinstance(accepted, list) else [accepted]
    accept = tuple(_accepted(entry, f", accept entry {n}") for n, entry in enumerate(listed, 1))
    entries = given.get("files", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise _error("", "each entry of files must begin with [[files]], in double brackets.")
    return Settings(accept, tuple(file_entry(entry, f", [[files]] entry {n}") for n, entry in enumerate(entries, 1)))


def load_settings(folder: Path) -> Settings:
    """Reads the folder's pjm-settle.toml. A folder without that file has empty settings."""
    path = folder / FILE_NAME
    if not path.exists() and not path.is_symlink():
        return Settings()
    return _read_settings(path)


def load_settings_file(path: Path) -> Settings:
    """Reads settings from a file that the user names, which may have any name."""
    if not path.exists():
        raise SettleError(f"There is no settings file {path}. Give a TOML file with [[files]] entries.")
    try:
        return _read_settings(path)
    except SettleError as error:
        raise SettleError(str(path) + str(error).removeprefix(FILE_NAME)) from None


def _read_settings(path: Path) -> Settings:
    if not path.is_file():
        raise _error("", "this is not a file. Restore it, or remove it.")
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise _error("", f"this cannot be opened ({error.strerror}). Allow it to be read, or remove it.") from None
    if len(content) > _MOST_BYTES:
        raise _error("", "this is over the limit of 1 MiB. Use patterns in place of an entry for each file.")
    try:
        # Notepad and PowerShell add a byte-order mark, or write UTF-16.
        return parse_settings(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except UnicodeError:
        raise _error("", "this is not UTF-8. Save it as UTF-8.") from None


def _as_toml(value: Any) -> str:
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    keys = [key if re.fullmatch(r"\w+", key, re.ASCII) else _as_toml(key) for key in value]
    return "{ " + ", ".join(f"{key} = {_as_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"


def entry_text(entry: Mapping[str, Any]) -> str:
    """Writes a `[[files]]` entry as TOML, ready to paste."""
    return "\n".join(["[[files]]", *(f"{key} = {_as_toml(value)}" for key, value in entry.items())])
