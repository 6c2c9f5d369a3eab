"""Lists the files of the inputs folder that may hold data. Imports nothing heavy."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.header import finding
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import FILE_NAME

# Formats of data that cannot be read. Such a file is refused with a cure, rather than passed over.
UNSUPPORTED = frozenset(
    (
        *(".xlsb", ".ods", ".numbers", ".7z", ".rar", ".bz2", ".xz", ".zst", ".tar", ".tgz", ".feather"),
        *(".xml", ".edi", ".x12", ".arrow", ".avro", ".orc", ".h5", ".hdf5", ".pkl", ".pickle", ".mdb", ".accdb"),
        *(".dbf", ".jsonl", ".ndjson"),
    )
)
_DATA = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq", ".json", ".gz", ".zip"} | UNSUPPORTED
_DOCUMENTS = {".md", ".rst", ".toml", ".yaml", ".yml", ".ini", ".pdf", ".docx", ".pptx", ".odt", ".html", ".log"}
_CODE = {".py", ".ipynb", ".sql", ".sh", ".r"}
_LEFTOVERS = {".bak", ".old", ".orig", ".tmp", ".part", ".partial", ".crdownload", ".lock"}
# The bytes that each format begins with.
ZIP, GZIP, PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1"
PEEK_BYTES = 16_384
NO_HEADER = "it has no header of known columns"


def is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith("~") or name == "__MACOSX"


def _begins_like_data(head: bytes) -> bool:
    """Whether a file's first bytes are an archive, Parquet, a Data Miner reply, or text with a known header."""
    if head.startswith((ZIP, GZIP, PARQUET)):
        return True
    text = head.replace(b"\0", b"").decode("ascii", "ignore")
    if text.lstrip().startswith(("{", "[")) and re.search(r'"(items|datetime_beginning_\w+)"\s*:', text):
        return True
    for line in text.splitlines()[: limits.TITLE_ROWS + 1]:
        cells = re.split(r"[,;\t|]", line)
        known = finding.known_columns(cells)
        if len(known) > 2 or (len(known) == 2 and not known.isdisjoint(layouts.STAMPS)):
            return True
        with suppress(Unreadable):
            if 2 < len(cells) <= limits.COLUMNS and finding.recognise(tuple(cells), layouts.INPUTS):
                return True
    return False


def _why_not_by_suffix(name: str) -> str | None:
    """Says why a file with this name is not data. Returns "" if it is data, and None if the suffix does not tell."""
    suffix = PurePath(name.lower()).suffix
    if suffix == ".gz":
        return "a document or script" if PurePath(name.lower()[:-3]).suffix in _DOCUMENTS | _CODE else ""
    if suffix == ".toml":
        return f"settings are read only from {FILE_NAME}, at the top of the folder"
    if suffix in _DOCUMENTS | _CODE | _LEFTOVERS:
        return "a backup or an unfinished download" if suffix in _LEFTOVERS else "a document or script"
    return "" if suffix in _DATA else None


def why_not_data(name: str, peek: Callable[[], bytes]) -> str:
    """Says why a file is not data, or returns "" if it is.

    A suffix such as `.txt` may be notes or data. `peek` is then called for the first bytes, which decide.
    """
    why = _why_not_by_suffix(name)
    if why is None:
        return "" if _begins_like_data(peek()[:PEEK_BYTES]) else NO_HEADER
    return why


def why_not_read(path: Path) -> str:
    """Says why a file of the folder is passed over unopened, or returns "" if it is to be read."""
    # A pipe would block whoever opened it.
    if path.exists() and not path.is_file():
        return "" if path.suffix.lower() in _DATA else "not an ordinary file"
    # A file whose suffix does not tell is listed, and `containers` then looks inside it.
    return _why_not_by_suffix(path.name) or ""


@dataclass(frozen=True)
class Listing:
    # The files that may hold data. A dangling link or a folder that cannot be listed is among them, so that reading
    # it stops the run.
    to_read: list[Path] = field(default_factory=list)
    # The other files, and why each is passed over. Hidden files are not listed at all.
    passed_over: dict[Path, str] = field(default_factory=dict)


def list_folder(folder: Path, skip: Callable[[Path], bool] = lambda _: False) -> Listing:
    """Lists every file under `folder` in sorted order, except in the folders for which `skip` returns true."""
    found: dict[Path, str] = {}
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
            found[current] = ""
            continue
        for path in entries:
            if is_hidden(path.name):
                continue
            try:
                if not path.is_dir():
                    found[path] = why_not_read(path)
                elif not skip(path):
                    # Links wait until last, so that a folder reached both ways keeps its own name.
                    waiting.insert(0 if path.is_symlink() else len(waiting), path)
            except OSError:
                found[path] = ""
    found.pop(folder / FILE_NAME, None)
    paths = sorted(found)
    return Listing([path for path in paths if not found[path]], {path: found[path] for path in paths if found[path]})
