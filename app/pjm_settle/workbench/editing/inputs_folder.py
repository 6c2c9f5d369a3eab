"""Checks the names of files in the inputs folder, receives uploads, and puts one file in place.

Nothing is written outside the folder, and a file is written whole or not at all.
"""

import codecs
import os
import re
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path
from typing import IO

from pjm_settle_engine.files import flush, new_draft_folder, patiently, sha256_of
from pjm_settle_engine.store.layout import is_store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.opening.folder import is_hidden, list_folder
from pjm_settle_transforms.reading.settings.entries import FILE_NAME

# These folders are hidden, so that nothing in them is read as an input.
REPLACED = ".replaced"
STATEMENTS = ".statements"
# An upload that has the name of another file waits here, until the user says whether it replaces that file.
UNDECIDED = ".undecided"
_LONGEST_NAME_BYTES = 200
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


def require_safe_name(name: str) -> str:
    """Returns an upload's name. Refuses a name that any system would take for a path, a device or a hidden file."""
    has_controls = any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name)
    if (
        not name
        or has_controls
        or re.search(r'[/\\:*?"<>|]|[. ]$', name)
        or _WINDOWS_DEVICE.fullmatch(name)
        or is_hidden(name)
        or len(name.encode()) > _LONGEST_NAME_BYTES
    ):
        raise SettleError(f"{name[:80]!r} cannot be the name of an input file. Rename it, like meter-2024-07.csv.")
    return name


def inside(inputs: Path, name: str) -> Path:
    """Gives the path of `name` in the inputs folder. Refuses a name that leads out of the folder or into a store.

    The file itself may be a link to somewhere else, because writing replaces the link and does not follow it.
    """
    path = inputs / name
    parts = Path(name).parts
    if not parts or ".." in parts or "\0" in name or not path.parent.resolve().is_relative_to(inputs.resolve()):
        raise SettleError(f"{name!r} is not in the inputs folder.")
    if any(is_store(inputs.joinpath(*parts[:depth])) for depth in range(1, len(parts))):
        raise SettleError(f"{name!r} belongs to a store, and is not an input.")
    return path


def existing(inputs: Path, name: str) -> Path:
    """Gives the path of a file that a page may show: a visible input, a kept statement, or an undecided upload."""
    path = inside(inputs, name)
    is_ours = Path(name).parent.name in (STATEMENTS, UNDECIDED)
    if not path.is_file() or (any(is_hidden(part) for part in Path(name).parts) and not is_ours):
        raise SettleError(f"The inputs folder has no file {name!r}. It may have been moved or removed.")
    return path


def input_names(inputs: Path) -> list[str]:
    """Lists every file that a description could be for, whether or not it is read."""
    listing = list_folder(inputs, skip=is_store)
    return sorted(path.relative_to(inputs).as_posix() for path in (*listing.to_read, *listing.passed_over))


def can_be_described(name: str) -> bool:
    return name != FILE_NAME and not any(map(is_hidden, Path(name).parts))


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_file()) if folder.is_dir() else []


def decoded(content: bytes) -> tuple[str, str]:
    """Decodes a text file, and also returns its encoding, so that the file can be written back as it was."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16"), "utf-16"
    encoding = "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "utf-8"
    try:
        return content.decode(encoding), encoding
    except UnicodeError:
        return content.decode("cp1252"), "cp1252"


@contextmanager
def scratch_in(inputs: Path) -> Iterator[Path]:
    """Gives a hidden folder for drafts. It is on the same disk as the inputs, so a draft can be renamed into place."""
    scratch = new_draft_folder(inputs)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def received(inputs: Path, name: str, stream: IO[bytes]) -> Iterator[Path]:
    """Saves an upload as a draft of the same name. The draft is deleted unless the block gives it to `put`."""
    with scratch_in(inputs) as scratch:
        draft, size = scratch / require_safe_name(name), 0
        with draft.open("wb") as file:
            while block := stream.read(limits.MIB):
                size += len(block)
                if size > limits.FILE_BYTES:
                    raise SettleError(f"{name}: {limits.over(limits.size(limits.FILE_BYTES))}")
                file.write(block)
        yield draft


def is_same(draft: Path, path: Path) -> bool:
    return path.is_file() and path.stat().st_size == draft.stat().st_size and sha256_of(path) == sha256_of(draft)


def free_name(folder: Path, name: str) -> str:
    """Finds a name that is not taken: `meter.csv`, or else `meter (2).csv`, and so on."""
    # The suffix may have two parts, as in .csv.gz.
    stem, suffix = re.split(r"(?=(?:\.\w+\.gz|\.\w+)?$)", name, maxsplit=1)
    names = chain([name], (f"{stem} ({number}){suffix}" for number in count(2)))
    return next(candidate for candidate in names if not os.path.lexists(folder / candidate))


def place_for(inputs: Path, name: str) -> Path:
    """Gives the path at which a file may be written."""
    path = inside(inputs, name)
    if path.is_dir():
        raise SettleError(f"The inputs have a folder named {name}. Rename the file.")
    return path


def put(inputs: Path, name: str, draft: Path) -> None:
    """Moves a finished draft into place. To keep any file that is there, use `steps.take`."""
    path = place_for(inputs, name)
    path.parent.mkdir(exist_ok=True)
    flush(draft)
    patiently(draft.replace, path)
