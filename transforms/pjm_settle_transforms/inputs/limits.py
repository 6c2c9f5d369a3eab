"""How much one file may hold: well above real use, and low enough to refuse before memory runs out."""

from pjm_settle_transforms.inputs.results import Unreadable

MIB = 1 << 20
FILE_BYTES = 4096 * MIB
# These formats are held in memory whole.
JSON_BYTES = 256 * MIB
WORKBOOK_BYTES = 1024 * MIB
SHEET_CELLS = 30_000_000
ROWS = 50_000_000
COLUMNS = 1_000
LINE_BYTES = MIB
TITLE_ROWS = 50
MEMBERS = 10_000
NESTING = 3
# Market data packs 10 to 30 times. Small files are exempt.
PACKING_RATIO = 250
PACKING_EXEMPT_BYTES = 32 * MIB


def size(count: int) -> str:
    return f"{count >> 30} GiB" if count >= 1 << 30 else f"{count >> 20} MiB"


def over(limit: str) -> Unreadable:
    return Unreadable(f"this is over the limit of {limit}. Split it into smaller files, or remove what is not needed.")


def check_unpacked(unpacked: int, packed: int, most: int | None = None) -> None:
    most = most or FILE_BYTES
    if unpacked > most:
        raise over(f"{size(most)} unpacked")
    if unpacked > max(PACKING_EXEMPT_BYTES, packed * PACKING_RATIO):
        raise Unreadable(
            f"this unpacks to over {PACKING_RATIO} times its size, which is the limit. "
            "If it really is data, unpack it yourself or save it as CSV."
        )
