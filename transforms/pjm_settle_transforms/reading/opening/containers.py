"""Opens a file by what its bytes are, whatever its name, and unpacks it down to its sheets."""

import gzip
import io
import shutil
import stat
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any
from zipfile import ZipFile, ZipInfo

from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.layouts import Layout
from pjm_settle_transforms.reading.opening import folder, records
from pjm_settle_transforms.reading.opening.days_mentioned import days_with_times
from pjm_settle_transforms.reading.opening.decoding import Decoder
from pjm_settle_transforms.reading.opening.delimited import read_delimited, rows_as_found
from pjm_settle_transforms.reading.opening.sheets import Origin, Sheet
from pjm_settle_transforms.reading.outcome.problems import PassedOver, Problem, Unreadable
from pjm_settle_transforms.reading.settings.entries import FileSettings

_FORMS = "Save it as CSV, xlsx or Parquet, plain or in a gzip or zip file."


@contextmanager
def reporting(source: str, problems: list[Problem]) -> Iterator[None]:
    """Turns a failure to read `source` into a problem."""
    try:
        yield
    except Unreadable as error:
        problems.append(error.at(source))
    except BaseException as error:
        # Damaged bytes make the libraries raise almost anything, and calamine's panics are not even Exceptions.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if isinstance(error, FileNotFoundError | PermissionError):
            message = f"this cannot be opened ({error.strerror}). Restore it or allow it to be read, or remove it."
        else:
            detail = " ".join(str(error).split())[:120] or type(error).__name__
            message = f"this is cut off or damaged ({detail}). Get the file again."
        problems.append(Problem(source, message))


@dataclass
class _Allowance:
    """What one file has unpacked to so far, over all its members and layers."""

    packed: int
    unpacked: int = 0
    # A gzip file does not state its true size, but the share read so far predicts it.
    gzip_file: IO[bytes] | None = None

    def add(self, count: int) -> None:
        self.unpacked += count
        read = self.gzip_file.tell() if self.gzip_file else self.packed
        limits.check_unpacked(self.unpacked, read)
        if self.unpacked > limits.PACKING_EXEMPT_BYTES and self.unpacked * self.packed > 1.1 * limits.FILE_BYTES * read:
            raise limits.over(f"{limits.size(limits.FILE_BYTES)} unpacked")


class _Unpacked(io.RawIOBase):
    def __init__(self, stream: Any, allowance: _Allowance) -> None:
        self._stream, self._allowance = stream, allowance

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count: int = self._stream.readinto(buffer)
        self._allowance.add(count)
        return count


@contextmanager
def _seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    if stream.seekable():
        yield stream
        return
    with tempfile.SpooledTemporaryFile(32 * limits.MIB) as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def _peek(archive: ZipFile, member: ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(folder.PEEK_BYTES)


def _passed_over(stream: IO[bytes], source: str, why: str) -> PassedOver:
    """Text with no known header may still be somebody's schedule."""
    days = []
    if why == folder.NO_HEADER:
        with suppress(Unreadable):
            days = days_with_times(rows_as_found(Decoder(stream).read(limits.SEARCHED_BYTES)))
    return PassedOver(source, why, days=days)


def _members(archive: ZipFile, origin: Origin, allowance: _Allowance) -> Iterator[Sheet | Problem]:
    members = archive.infolist()
    if len(members) > limits.MEMBERS:
        raise limits.over(f"{limits.MEMBERS:,} files in a zip")
    if any(member.flag_bits & 1 for member in members):
        raise Unreadable("this zip file needs a password. Unpack it yourself.")
    limits.check_unpacked(sum(member.file_size for member in members), allowance.packed)
    for member in sorted(members, key=lambda member: member.filename):
        path = PurePosixPath(member.filename.replace("\\", "/"))
        if member.is_dir() or any(folder.is_hidden(part) for part in path.parts if part != ".."):
            continue
        source, names = f"{origin.source}:{path}", (path.name, *origin.names)
        inner = replace(origin, source=source, names=names, wrappers=(*origin.wrappers, "zip"))
        why_not = folder.why_not_data(path.name, partial(_peek, archive, member))
        problems: list[Problem] = []
        with reporting(source, problems), archive.open(member) as packed:
            stream = io.BufferedReader(_Unpacked(packed, allowance))
            if why_not and not (why_not == folder.NO_HEADER and inner.entry().describes_columns):
                if origin.layouts is layouts.INPUTS:
                    yield _passed_over(stream, source, why_not)
            else:
                yield from _sheets(stream, inner, allowance)
        yield from problems


def _sheets(stream: "io.BufferedReader[Any]", origin: Origin, allowance: _Allowance) -> Iterator[Sheet | Problem]:
    magic = stream.peek(4)[:4]
    if origin.wrappers and any(entry.skip for entry in origin.settings.entries) and not origin.settings.turn:
        origin.entry()
    if len(origin.wrappers) > limits.NESTING:
        raise Unreadable(f"archives are nested more than {limits.NESTING} deep, which is the limit. Unpack them.")
    if magic == b"\xd0\xcf\x11\xe0":
        raise Unreadable(f"this is an old .xls workbook, or one with a password. {_FORMS}")
    if (suffix := PurePosixPath(origin.names[0].lower().removesuffix(".gz")).suffix) in folder.UNSUPPORTED:
        raise Unreadable(f"{suffix} files are not read. {_FORMS}", suggested={"skip": True})
    if magic.startswith(b"\x1f\x8b"):
        if not origin.wrappers:
            allowance.gzip_file = stream
        with gzip.GzipFile(fileobj=stream) as unpacked:
            inner = replace(origin, wrappers=(*origin.wrappers, "gzip"))
            yield from _sheets(io.BufferedReader(_Unpacked(unpacked, allowance)), inner, allowance)
    elif magic in (b"PK\x03\x04", b"PK\x05\x06"):
        with _seekable(stream) as file, ZipFile(file) as archive:
            if "xl/workbook.xml" in archive.namelist():
                from pjm_settle_transforms.reading.opening.workbooks import read_workbook

                yield from read_workbook(file, archive, origin)
            else:
                yield from _members(archive, origin, allowance)
    elif magic == b"PAR1":
        with _seekable(stream) as file:
            yield records.read_parquet(file, origin)
    else:
        decoder = Decoder(stream)
        head = decoder.read(limits.LINE_BYTES)
        start = b"".join(head[:4096].split())
        if not start and not head.strip():
            raise Unreadable("the file is empty. Get it again, or remove it.")
        if start.startswith((b"<?xml", b"<feed")):
            raise Unreadable(f"this is XML, which is not read. {_FORMS}", suggested={"skip": True})
        if not start.startswith((b'{"', b"[{", b"{}", b"[]")):
            yield read_delimited(head, decoder, origin)
        elif sheet := records.read_json(head, decoder, origin):
            yield sheet


def sheets_of(
    path: Path,
    name: str,
    known: tuple[Layout, ...],
    settings: FileSettings | None = None,
    first_rows: dict[str, Sequence[Sequence[str]]] | None = None,
) -> Iterator[Sheet | Problem]:
    """Each sheet must be read before the next is asked for."""
    problems: list[Problem] = []
    with reporting(name, problems):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Unreadable("this is neither a file nor a folder that can be listed. Allow access, or remove it.")
        if status.st_size > limits.FILE_BYTES:
            raise limits.over(f"{limits.size(limits.FILE_BYTES)} in one file")
        with io.BufferedReader(io.FileIO(path), folder.PEEK_BYTES) as stream:
            origin = Origin(name, (PurePosixPath(name).name,), known, settings or FileSettings(name), (), first_rows)
            is_plain_text = known is layouts.INPUTS and folder.why_not_data(name, stream.peek) == folder.NO_HEADER
            if is_plain_text and first_rows is None and not origin.entry().describes_columns:
                yield _passed_over(stream, name, folder.NO_HEADER)
            else:
                yield from _sheets(stream, origin, _Allowance(status.st_size))
    yield from problems
