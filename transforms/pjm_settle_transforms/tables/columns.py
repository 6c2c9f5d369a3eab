"""Converts between Arrow tables, which hold rows, and the plain integer arrays that the rules work on.

Most arrays have a *line* for each resource, node or other series, and a column for each interval or hour of a day.
Such a line has nothing to do with a line of the bill. It is not called a row, because a row is what a file gives.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS, PER_HOUR
from pjm_settle_transforms.basics.terms import LOCALES, SERVICES
from pjm_settle_transforms.tables.declarations import PRICE_PLACES

TEXT = pa.dictionary(pa.int32(), pa.string())
UTC_TIME = pa.timestamp("us", "UTC")
NOT_LISTED, UNREADABLE = -1, -2
_NO_VALUE = np.iinfo(np.int64).min
INTERVAL_MICROSECONDS = INTERVAL_SECONDS * 1_000_000
# These columns hold what reading found out about a row. A version does not keep them.
REMARKS = ("marks", "problem", "found")
_PROVENANCE = ("file", "row", *REMARKS)
_EPOCH = date(1970, 1, 1)


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    """Joins tables into a table that has one chunk, and so one dictionary, for each column."""
    filled = [table for table in tables if table.num_rows] or tables[:1]
    return filled[0] if len(filled) == 1 else pa.concat_tables(filled).combine_chunks()


def array(rows: pa.Table, name: str) -> pa.Array:
    """Gives a column as a single Arrow array."""
    column = rows.column(name)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def numbers(rows: pa.Table, name: str, null: int | bool = 0) -> np.ndarray:
    """Gives a column as a NumPy array, with `null` in its empty cells. Decimals are scaled integers."""
    return _filled(array(rows, name), null)


def _filled(column: pa.Array, null: int | bool) -> np.ndarray:
    if column.null_count:
        column = column.fill_null(pa.scalar(null).cast(column.type))
    return column.to_numpy(zero_copy_only=False)


def has_value(rows: pa.Table, name: str) -> np.ndarray:
    """Marks the rows whose cell in a column is not empty."""
    column = array(rows, name)
    return column.is_valid().to_numpy(zero_copy_only=False) if column.null_count else np.ones(len(column), bool)


def positions_in(rows: pa.Table, name: str, keys: Mapping[str, int]) -> np.ndarray:
    """Looks each cell of a text column up in `keys`. Other texts give NOT_LISTED, and an empty cell UNREADABLE."""
    column = array(rows, name)
    lookup = np.array([*(keys.get(text, NOT_LISTED) for text in column.dictionary.to_pylist()), UNREADABLE], np.int32)
    return lookup[_filled(column.indices, -1)]


def is_one_of(rows: pa.Table, name: str, *texts: str) -> np.ndarray:
    """Marks the rows whose cell in a text column is one of `texts`."""
    return positions_in(rows, name, dict.fromkeys(texts, 0)) == 0


def distinct(rows: pa.Table, name: str) -> list[str]:
    """Lists the different texts of a column, in order."""
    column = array(rows, name)
    return column.dictionary.take(column.indices.unique().drop_null()).sort().to_pylist()


def texts(rows: pa.Table, name: str) -> list[str]:
    """Lists a text column's cells, with "" for an empty cell."""
    return array(rows, name).dictionary_decode().fill_null("").to_pylist()


def bad_rows(rows: pa.Table) -> np.ndarray:
    """Marks the rows that reading found a problem in."""
    return has_value(rows, "problem")


def place(rows: pa.Table, n: int) -> str:
    """Says where row `n` came from, such as `meter.csv row 12`."""
    return f"{rows.column('file')[n].as_py()} row {rows.column('row')[n].as_py()}"


def day_numbers(rows: pa.Table, name: str, null: int = 0) -> np.ndarray:
    """Gives a column of dates as days since 1970."""
    return _filled(array(rows, name).view(pa.int32()), null)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def spanning(rows: pa.Table, first: str, last: str, day: date) -> pa.Table:
    """Keeps the rows whose term, from column `first` to column `last`, holds `day`. An empty date sets no limit."""
    today = day_number(day)
    firsts, lasts = day_numbers(rows, first, today), day_numbers(rows, last, today)
    holds = (firsts <= today) & (today <= lasts)
    # A row may be bad because its days are the wrong way round.
    holds |= bad_rows(rows) & (lasts <= today) & (today <= firsts)
    return rows if holds.all() else rows.filter(holds)


def numbered(keys: Sequence[str]) -> dict[str, int]:
    """Maps each key to its place in the list."""
    return {key: n for n, key in enumerate(keys)}


def value_columns(rows: pa.Table) -> list[str]:
    """Names the columns that hold a row's values, as against those that say where the row came from."""
    return [name for name in rows.column_names if name not in _PROVENANCE]


def comparable(rows: pa.Table, name: str) -> np.ndarray:
    """Gives integers that are equal, and that sort, as the column's cells do."""
    column = array(rows, name)
    if column.type == TEXT:
        return _places_in_order(column)
    if column.type == pa.date32():
        column = column.view(pa.int32())
    return _filled(column.cast(pa.int64()), _NO_VALUE) if column.null_count else _filled(column, 0)


def _places_in_order(column: pa.Array) -> np.ndarray:
    """Gives each cell's place among the column's sorted texts, or UNREADABLE for an empty cell."""
    in_use = column.indices.unique().drop_null()
    order = np.full(len(column.dictionary) + 1, UNREADABLE, np.int32)
    order[in_use.to_numpy()] = pc.rank(column.dictionary.take(in_use), tiebreaker="dense").to_numpy() - 1
    return order[_filled(column.indices, -1)]


def distinct_rows(rows: pa.Table) -> pa.Table:
    """Keeps each different row once, in an order that depends on the rows' values alone."""
    values = np.array([comparable(rows, name) for name in value_columns(rows)], np.int64)
    if (np.diff(values[0]) > 0).all():
        return rows
    order = np.lexsort(values[::-1])
    first = np.ones(len(order), bool)
    first[1:] = (values[:, order[1:]] != values[:, order[:-1]]).any(axis=0)
    return rows.take(order[first])


def text_column(codes: np.ndarray, texts: Sequence[str]) -> pa.Array:
    """Makes a text column in which each cell is `texts[code]`."""
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32, copy=False), pa.array(texts, pa.string()))


def reserve_of(rows: pa.Table) -> np.ndarray:
    """Gives each row's place in RESERVES, from its locale and service."""
    locale, service = positions_in(rows, "locale", numbered(LOCALES)), positions_in(rows, "service", numbered(SERVICES))
    return np.where((locale >= 0) & (service >= 0), locale * len(SERVICES) + service, UNREADABLE)


def reserve_columns(reserves: np.ndarray) -> dict[str, pa.Array]:
    """Makes the columns `locale` and `service` from places in RESERVES."""
    locale, service = np.divmod(reserves, len(SERVICES))
    return {"locale": text_column(locale, LOCALES), "service": text_column(service, SERVICES)}


def offer_points(rows: pa.Table, which: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gives the MW and the prices of the chosen offers, by offer and point, and each offer's number of points."""
    points = numbers(rows, "points")[which]
    in_use = range(1, points.max(initial=1) + 1)
    mw, price = (np.stack([numbers(rows, f"{name}{n}")[which] for n in in_use], axis=1) for name in ("mw", "bid"))
    return mw, price, points


def utc_column(intervals: pa.Array) -> pa.Array:
    """Converts a column of intervals to the UTC times at which they start."""
    mask = intervals.is_null().to_numpy(zero_copy_only=False) if intervals.null_count else None
    return pa.array(_filled(intervals, 0).astype(np.int64) * INTERVAL_MICROSECONDS, UTC_TIME, mask=mask)


def scaled_price(dollars: Decimal) -> int:
    return int(dollars.scaleb(PRICE_PLACES))


def rounded_quotient(total: np.ndarray, count: np.ndarray | int) -> np.ndarray:
    """Divides integers, and rounds a half away from zero."""
    return np.sign(total) * ((2 * np.abs(total) + count) // (2 * count))


def by_hour(values: np.ndarray) -> np.ndarray:
    """Splits an array's last axis, which is intervals, into hours and the twelve intervals of each."""
    return values.reshape(*values.shape[:-1], values.shape[-1] // PER_HOUR, PER_HOUR)


def hour_of(intervals: np.ndarray) -> np.ndarray:
    """Gives the first interval of each interval's clock hour."""
    return intervals // PER_HOUR * PER_HOUR


def lacks_one_hour(given: np.ndarray) -> np.ndarray:
    """Marks the lines of a mask by series and hour that have every hour but one."""
    return np.asarray((~given).sum(axis=1) == 1)


def any_in_line(mask: np.ndarray) -> np.ndarray:
    """Marks the lines of a mask by series and period that have any period."""
    return np.asarray(mask.any(axis=1))


def any_in_hour(mask: np.ndarray) -> np.ndarray:
    """Turns a mask by interval into a mask of the hours that have any such interval."""
    return np.asarray(by_hour(mask).any(axis=-1))


def stretches(mask: np.ndarray, first: int = 0) -> list[tuple[int, int]]:
    """Gives the start and the exclusive end of each run of True, counting the mask's first cell as `first`."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)) + first
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def mask_of(runs: Sequence[Sequence[int]], start: int, end: int) -> np.ndarray:
    """Makes a mask of the intervals from `start` to `end` that lie in any of the runs."""
    mask = np.zeros(end - start, bool)
    for first, last in runs:
        mask[max(first - start, 0) : max(last - start, 0)] = True
    return mask


def replace_column(rows: pa.Table, name: str, column: pa.Array | pa.ChunkedArray) -> pa.Table:
    return rows.set_column(rows.schema.get_field_index(name), rows.field(name), column)
