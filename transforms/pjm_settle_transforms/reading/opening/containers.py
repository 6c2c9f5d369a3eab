"""Tells a file's format from its first bytes, whatever its name, and unpacks the file down to its sheets."""

import gzip
import io
import shutil
import stat
import tempfile
from collections.abc import Iterator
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
from pjm_settle_transforms.reading.opening.sheets import OpeningLog, Origin, Sheet
from pjm_settle_transforms.reading.outcome.problems import PassedOver, Problem, Unreadable, as_problem
from pjm_settle_transforms.reading.settings.entries import FileSettings

_OLD_EXCEL, _EMPTY_ZIP, _PDF = b"\xd0\xcf\x11\xe0", b"PK\x05\x06", b"%PDF"
_SAVE_AS = "Save it as CSV, xlsx or Parquet, plain or in a gzip or zip file."


@dataclass
class _Allowance:
    """Counts the bytes that one file has unpacked to, over all its members and layers, and refuses too many."""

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
    """A stream of unpacked bytes, which counts what is read against the file's allowance."""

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
    """Gives the stream itself if it can seek, and otherwise a temporary copy."""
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
    """Reports a source as passed over. Text with no known header may still be a schedule, so its days are noted."""
    days = []
    if why == folder.NO_HEADER:
        with suppress(Unreadable):
            days = days_with_times(rows_as_found(Decoder(stream).read(limits.SEARCHED_BYTES)))
    return PassedOver(source, why, days=days)


def _zip_sheets(archive: ZipFile, origin: Origin, allowance: _Allowance) -> Iterator[Sheet | Problem]:
    """Opens each member of a zip file. A member that cannot be opened does not stop the others."""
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
        try:
            with archive.open(member) as packed:
                stream = io.BufferedReader(_Unpacked(packed, allowance))
                if not why_not or (why_not == folder.NO_HEADER and inner.entry().describes_columns):
                    yield from _sheets(stream, inner, allowance)
                elif origin.layouts is layouts.INPUTS:
                    yield _passed_over(stream, source, why_not)
        except BaseException as error:
            yield as_problem(error, source)


def _sheets(stream: "io.BufferedReader[Any]", origin: Origin, allowance: _Allowance) -> Iterator[Sheet | Problem]:
    """Opens a stream by its format, and calls itself for whatever an archive holds."""
    magic = stream.peek(4)[:4]
    if origin.wrappers and any(entry.skip for entry in origin.settings.entries) and not origin.settings.turn:
        # This raises for a skipped member, before its format can be refused.
        origin.entry()
    if len(origin.wrappers) > limits.NESTING:
        raise Unreadable(f"archives are nested more than {limits.NESTING} deep, which is the limit. Unpack them.")
    if magic == _OLD_EXCEL:
        raise Unreadable(f"this is an old .xls workbook, or one with a password. {_SAVE_AS}")
    if magic == _PDF:
        raise Unreadable("this is a PDF, which is not read. Download the same report as CSV, and use that file.")
    if (suffix := PurePosixPath(origin.names[0].lower().removesuffix(".gz")).suffix) in folder.UNSUPPORTED:
        raise Unreadable(f"{suffix} files are not read. {_SAVE_AS}", suggested={"skip": True})
    if magic.startswith(folder.GZIP):
        if not origin.wrappers:
            allowance.gzip_file = stream
        with gzip.GzipFile(fileobj=stream) as unpacked:
            inner = replace(origin, wrappers=(*origin.wrappers, "gzip"))
            yield from _sheets(io.BufferedReader(_Unpacked(unpacked, allowance)), inner, allowance)
    elif magic in (folder.ZIP, _EMPTY_ZIP):
        with _seekable(stream) as file, ZipFile(file) as archive:
            if "xl/workbook.xml" in archive.namelist():
                from pjm_settle_transforms.reading.opening.workbooks import read_workbook

                yield from read_workbook(file, archive, origin)
            else:
                yield from _zip_sheets(archive, origin, allowance)
    elif magic == folder.PARQUET:
        with _seekable(stream) as file:
            yield records.read_parquet(file, origin)
    else:
        yield from _text_sheets(stream, origin)


def _text_sheets(stream: IO[bytes], origin: Origin) -> Iterator[Sheet]:
    """Opens text as JSON or as delimited rows. A Data Miner reply with no items gives no sheet."""
    decoder = Decoder(stream)
    head = decoder.read(limits.LINE_BYTES)
    start = b"".join(head[:4096].split())
    if not start and not head.strip():
        raise Unreadable("the file is empty. Get it again, or remove it.")
    if start.startswith((b"<?xml", b"<feed")):
        raise Unreadable(f"this is XML, which is not read. {_SAVE_AS}", suggested={"skip": True})
    if not start.startswith((b'{"', b"[{", b"{}", b"[]")):
        yield read_delimited(head, decoder, origin)
    elif sheet := records.read_json(head, decoder, origin):
        yield sheet


def open_sheets(
    path: Path, known: tuple[Layout, ...], settings: FileSettings, log: OpeningLog
) -> Iterator[Sheet | Problem]:
    """Yields each sheet of a file that has one of the `known` layouts, and a problem for whatever cannot be opened.

    The sheets share the open file, so each must be read before the next is asked for.
    """
    name = settings.name
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Unreadable("this is neither a file nor a folder that can be listed. Allow access, or remove it.")
        if status.st_size > limits.FILE_BYTES:
            raise limits.over(f"{limits.size(limits.FILE_BYTES)} in one file")
        with io.BufferedReader(io.FileIO(path), folder.PEEK_BYTES) as stream:
            origin = Origin(name, (PurePosixPath(name).name,), known, settings, log)
            is_plain_text = known is layouts.INPUTS and folder.why_not_data(name, stream.peek) == folder.NO_HEADER
            if is_plain_text and not log.keeps_first_rows and not origin.entry().describes_columns:
                yield _passed_over(stream, name, folder.NO_HEADER)
            else:
                yield from _sheets(stream, origin, _Allowance(status.st_size))
    except BaseException as error:
        yield as_problem(error, name)
