"""Parses decimal text to scaled integers, exactly, rounding half away from zero."""

import numpy as np

from pjm_settle_kernels.jit import kernel

# What a cell is. The caller settles the decimal mark for the whole file, from what its cells show.
PLAIN = 0  # no mark
POINT = 1  # 1.5 or 1,234.5
COMMA = 2  # 1,5
GROUPED_COMMA = 3  # 1.234,5
EITHER_POINT = 4  # 1.234: returned as a decimal, but it could be a thousand times that
EITHER_COMMA = 5  # 1,234: likewise
BLANK = 6
NOT_A_NUMBER = 7
TOO_LARGE = 8

_ZERO, _NINE, _DOT, _COMMA, _MINUS, _PLUS, _DOLLAR, _OPEN, _CLOSE, _SPACE, _APOSTROPHE, _E = b"09.,-+$() 'e"
_LONGEST = 400
_MOST = 9 * 10**17


@kernel()
def _to_ascii(cell: np.ndarray, out: np.ndarray) -> int:
    """Copies the cell with plain spaces and minus signs, and returns its length."""
    count = at = 0
    while at < len(cell):
        byte = int(cell[at])
        if byte == 0xC2 and at + 1 < len(cell) and cell[at + 1] == 0xA0:
            byte, at = _SPACE, at + 1
        elif byte == 0xE2 and at + 2 < len(cell):
            tail = int(cell[at + 1]) * 256 + int(cell[at + 2])
            if tail == 0x8892:
                byte, at = _MINUS, at + 2
            elif tail in (0x80AF, 0x8089, 0x808B):
                byte, at = _SPACE, at + 2
        elif byte in (9, 10, 13):
            byte = _SPACE
        out[count] = byte
        count, at = count + 1, at + 1
    return count


@kernel()
def _scale(digits: np.ndarray, keep: int, cut: bool) -> int:
    """The first `keep` digits as an integer, rounded by the next unless `cut`; -1 where that would overflow."""
    value = taken = 0
    for byte in digits:
        if _ZERO <= byte <= _NINE:
            if taken >= keep:
                return value + (1 if taken == keep and byte >= _ZERO + 5 and not cut else 0)
            if value >= _MOST:
                return -1
            value, taken = value * 10 + (int(byte) - _ZERO), taken + 1
    for _ in range(keep - taken):
        if value >= _MOST:
            return -1
        value *= 10
    return value


@kernel()
def _unsigned(text: np.ndarray, places: int, cut: bool) -> tuple[int, int]:
    end, exponent = len(text), 0
    for at in range(len(text)):
        if text[at] | 32 == _E:
            end = at
            first = at + 1 + (1 if at + 1 < len(text) and text[at + 1] in (_MINUS, _PLUS) else 0)
            if not 0 < len(text) - first < 4:
                return 0, NOT_A_NUMBER
            for byte in text[first:]:
                if not _ZERO <= byte <= _NINE:
                    return 0, NOT_A_NUMBER
                exponent = exponent * 10 + int(byte) - _ZERO
            exponent = -exponent if text[at + 1] == _MINUS else exponent
            break
    mark = end
    for at in range(end):
        if text[at] in (_DOT, _COMMA):
            mark = at
    for at in range(mark if mark < end else 0):
        if text[at] == text[mark]:
            # 1,234,567: a mark that repeats sets off thousands.
            mark = end
            break
    whole = run = separator = 0
    for at in range(mark):
        byte = int(text[at])
        if _ZERO <= byte <= _NINE:
            whole, run = whole + 1, run + 1
        elif byte not in (_DOT, _COMMA, _SPACE, _APOSTROPHE) or text[0] == _ZERO:
            return 0, NOT_A_NUMBER
        elif (byte == separator and run == 3) or (separator == 0 and 1 <= run <= 3):
            separator, run = byte, 0
        else:
            return 0, NOT_A_NUMBER
    for at in range(mark + 1, end):
        if not _ZERO <= text[at] <= _NINE:
            return 0, NOT_A_NUMBER
    if (separator and run != 3) or (whole == 0 and end - mark < 2):
        return 0, NOT_A_NUMBER
    value = _scale(text[:end], whole + exponent + places, cut)
    if value < 0:
        return 0, TOO_LARGE
    if separator == _DOT:
        return value, GROUPED_COMMA
    if mark == end:
        return value, POINT if separator == _COMMA else PLAIN
    if 1 <= whole <= 3 and text[0] != _ZERO and end == len(text) == mark + 4:
        return value, EITHER_POINT if text[mark] == _DOT else EITHER_COMMA
    return value, POINT if text[mark] == _DOT else COMMA


@kernel()
def _dressed(cell: np.ndarray, places: int, cut: bool, text: np.ndarray) -> tuple[int, int]:
    """A number with any padding, sign, dollar sign, parentheses, thousands separators or exponent."""
    if len(cell) > _LONGEST:
        return 0, NOT_A_NUMBER
    start, end = 0, _to_ascii(cell, text)
    minus = plus = dollars = opened = closed = 0
    while start < end and text[start] in (_SPACE, _MINUS, _PLUS, _DOLLAR, _OPEN):
        minus += text[start] == _MINUS
        plus += text[start] == _PLUS
        dollars += text[start] == _DOLLAR
        opened += text[start] == _OPEN
        start += 1
    while start < end and text[end - 1] in (_SPACE, _MINUS, _DOLLAR, _CLOSE):
        end -= 1
        minus += text[end] == _MINUS
        dollars += text[end] == _DOLLAR
        closed += text[end] == _CLOSE
    if minus + plus + opened > 1 or dollars > 1 or opened != closed:
        return 0, NOT_A_NUMBER
    if start == end:
        # Excel's accounting format writes zero as "$ -", and its comma style as a dash with spaces after it.
        is_zero = minus and (dollars or text[end - 1] == _SPACE)
        return 0, PLAIN if is_zero else NOT_A_NUMBER if dollars + minus + plus else BLANK
    value, state = _unsigned(text[start:end], places, cut)
    return -value if minus + opened else value, state


@kernel()
def parse_decimals(data: np.ndarray, offsets: np.ndarray, places: int, cut: bool) -> tuple[np.ndarray, np.ndarray]:
    """The value and state of each UTF-8 cell `data[offsets[n]:offsets[n + 1]]`. `places` is at least 3."""
    count = len(offsets) - 1
    values, states = np.zeros(count, np.int64), np.full(count, BLANK, np.uint8)
    scratch = np.empty(_LONGEST, np.uint8)
    powers = 10 ** np.arange(places + 1)
    for row in range(count):
        start, end = int(offsets[row]), int(offsets[row + 1])
        if start == end:
            continue
        # Nearly every cell is like -12.345, and needs one pass and no rounding.
        first = start + 1 if data[start] == _MINUS else start
        value, mark, simple = 0, end, True
        for at in range(first, end):
            digit = int(data[at]) - _ZERO
            if 0 <= digit <= 9:
                value = value * 10 + digit
            elif digit == _DOT - _ZERO and mark == end:
                mark = at
            else:
                simple = False
                break
        whole, decimals = mark - first, max(end - mark - 1, 0)
        if simple and 0 < whole <= 18 - places and decimals <= places:
            value *= powers[places - decimals]
            values[row] = -value if first > start else value
            either = decimals == 3 and whole <= 3 and data[first] != _ZERO
            states[row] = EITHER_POINT if either else PLAIN if mark == end else POINT
        else:
            values[row], states[row] = _dressed(data[start:end], places, cut, scratch)
    return values, states
