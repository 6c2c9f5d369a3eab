"""Which files of the inputs folder hold data. Imports nothing heavy."""

import os
import re
from collections.abc import Callable
from pathlib import Path, PurePath

from pjm_settle_transforms.inputs import layouts, limits

# Some of these cannot be read. They are listed so that they are refused with a cure, not passed over.
UNSUPPORTED = frozenset((".xlsb", ".ods", ".numbers", ".7z", ".rar", ".bz2", ".xz", ".zst", ".tar", ".tgz", ".feather"))
_DATA = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".json", ".gz", ".zip"} | UNSUPPORTED
_DOCUMENTS = {".md", ".rst", ".toml", ".yaml", ".yml", ".ini", ".pdf", ".docx", ".pptx", ".odt", ".html", ".log"}
_CODE = {".py", ".ipynb", ".sql", ".sh", ".r"}
_LEFTOVERS = {".bak", ".old", ".orig", ".tmp", ".part", ".partial", ".crdownload", ".lock"}
PEEK_BYTES = 16_384


def is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith("~") or name == "__MACOSX"


def is_data(name: str, peek: Callable[[], bytes]) -> bool:
    """By its suffix; or, for `.txt` and the like, which may be notes or data, by how it begins."""
    suffix = PurePath(name.lower()).suffix
    if suffix == ".gz":
        return PurePath(name.lower()[:-3]).suffix not in _DOCUMENTS | _CODE
    if suffix in _DATA:
        return True
    if suffix in _DOCUMENTS | _CODE | _LEFTOVERS:
        return False
    head = peek()
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b", b"PAR1")):
        return True
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    if text.lstrip().startswith(("{", "[")) and re.search(r'"(items|datetime_beginning_\w+)"\s*:', text):
        return True
    for line in text.splitlines()[: limits.TITLE_ROWS + 1]:
        known = layouts.known_columns(re.split(r"[,;\t|]", line))
        if len(known) > 2 or (len(known) == 2 and not known.isdisjoint(layouts.BEGINNINGS + layouts.ENDINGS)):
            return True
    return False


def _holds_data(path: Path) -> bool:
    def peek() -> bytes:
        with path.open("rb") as file:
            return file.read(PEEK_BYTES)

    # A pipe would block whoever opened it.
    if path.exists() and not path.is_file():
        return path.suffix.lower() in _DATA
    return is_data(path.name, peek)


def data_files(folder: Path, skip: Callable[[Path], bool] = lambda _: False) -> list[Path]:
    """Every data file under `folder`, sorted.

    A dangling link or a folder that cannot be listed is returned too, so that reading it stops the run.
    """
    found: list[Path] = []
    seen: set[str] = set()
    waiting = [folder]
    while waiting:
        current = waiting.pop()
        real = os.path.realpath(current)
        if real in seen:
            continue
        seen.add(real)
        try:
            entries = sorted(current.iterdir(), reverse=True)
        except OSError:
            found.append(current)
            continue
        for path in entries:
            if is_hidden(path.name):
                continue
            try:
                if not path.is_dir():
                    found += [path] if _holds_data(path) else []
                elif not skip(path):
                    # Links wait until last, so that a folder reached both ways keeps its own name.
                    waiting.insert(0 if path.is_symlink() else len(waiting), path)
            except OSError:
                found.append(path)
    return sorted(found)
