"""The limits on one file. They are well above real use, and low enough to refuse a file before memory runs out.

Imports nothing heavy.
"""

from pjm_settle_transforms.reading.outcome.problems import Unreadable

MIB = 1 << 20
FILE_BYTES = 4096 * MIB
# These formats are held in memory whole.
JSON_BYTES = 256 * MIB
WORKBOOK_BYTES = 1024 * MIB
SHEET_CELLS = 30_000_000
ROWS = 50_000_000
COLUMNS = 1_000
LINE_BYTES = MIB
# calamine copies a shared string into each cell that uses it, and keeps a sheet's whole area, empty or not.
LONG_STRING_BYTES, LONG_STRINGS_BYTES = 64, 64 * MIB
SPARSE_SHEET_CELLS, SPARSE_SHEET_RATIO = 2_000_000, 10
# Python takes about 100 bytes for a JSON record or value, however short. Real replies spend 25 bytes of text on one.
JSON_EXEMPT_VALUES, JSON_BYTES_A_VALUE = 200_000, 12
# How much of a text file that is passed over is searched for times.
SEARCHED_BYTES = 8 * MIB
TITLE_ROWS = 50
MEMBERS = 10_000
NESTING = 3
# Market data packs 10 to 30 times. Small files are exempt.
PACKING_RATIO = 250
PACKING_EXEMPT_BYTES = 32 * MIB


def size(count: int) -> str:
    """Writes a number of bytes in GiB or MiB."""
    return f"{count >> 30} GiB" if count >= 1 << 30 else f"{count >> 20} MiB"


def over(limit: str) -> Unreadable:
    """Makes the error for a file that exceeds `limit`, which is given in words."""
    return Unreadable(f"this is over the limit of {limit}. Split it into smaller files, or remove what is not needed.")


def check_unpacked(unpacked: int, packed: int, most: int | None = None) -> None:
    """Refuses an archive that unpacks to too many bytes, or to too many times its packed size."""
    most = most or FILE_BYTES
    if unpacked > most:
        raise over(f"{size(most)} unpacked")
    if unpacked > max(PACKING_EXEMPT_BYTES, packed * PACKING_RATIO):
        raise Unreadable(
            f"this unpacks to over {PACKING_RATIO} times its size, which is the limit. "
            "If it really is data, unpack it yourself or save it as CSV."
        )
