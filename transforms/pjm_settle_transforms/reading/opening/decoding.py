"""Turns text in UTF-8, UTF-16, UTF-32 or Windows-1252 into UTF-8, without being told the encoding."""

import codecs
import re
from typing import IO

from pjm_settle_transforms.reading.outcome.problems import Unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CURE = "Get the file again, or save it as CSV UTF-8."


def _marked_encoding(head: bytes) -> str | None:
    """Tells the encoding from a byte-order mark, or from the zero bytes of UTF-16. Returns None if neither shows."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for zeros, others, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in others:
            return encoding
    return None


class Decoder:
    """Reads a stream as UTF-8. `encoding` is certain only at the end, since UTF-8 and Windows-1252 agree on ASCII."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._held = stream.read(64)
        marked = _marked_encoding(self._held)
        self._decoder = codecs.getincrementaldecoder(marked or "utf-8")()
        self._certain = marked is not None
        self.encoding = "UTF-" + (marked or "utf-8").split("-")[1]

    def read(self, size: int) -> bytes:
        """Returns about `size` bytes of UTF-8. The result is empty only at the end of the stream."""
        while True:
            raw, self._held = self._held + self._stream.read(size), b""
            text = self._decode(raw)
            if b"\0" in text:
                raise Unreadable(f"this holds zero bytes, so it is damaged or is not text. {_CURE}")
            if text or not raw:
                return text

    def _decode(self, raw: bytes) -> bytes:
        pending = self._decoder.getstate()[0]
        if not self._certain and not pending and raw.isascii():
            return raw
        try:
            text = self._decoder.decode(raw, final=not raw)
        except UnicodeError:
            raw = pending + raw
            # Real UTF-8 beside invalid bytes is damage, and reading it as Windows-1252 would change names.
            if self._certain or not raw.decode("utf-8", "ignore").isascii():
                raise Unreadable(
                    f"this is not valid {self.encoding}: it is damaged, cut off or mixed. {_CURE}"
                ) from None
            # Western words do not run to four accented letters in a row; other alphabets do.
            if re.search(rb"[\x81-\x83\x88-\x90\xa1-\xff]{4}", raw):
                raise Unreadable(f"this is in a code page other than Windows-1252. {_CURE}") from None
            self._decoder, self.encoding = codecs.getincrementaldecoder("cp1252")(), "Windows-1252"
            self._certain = True
            return self._decode(raw)
        self._certain = self._certain or not text.isascii()
        return text.encode()


def decoded_text(stream: IO[bytes]) -> str:
    """Reads a whole stream as text, in whichever usual encoding it has."""
    decoder = Decoder(stream)
    pieces = []
    while piece := decoder.read(1 << 20):
        pieces.append(piece)
    return b"".join(pieces).decode()
