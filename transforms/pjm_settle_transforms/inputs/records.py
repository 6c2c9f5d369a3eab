"""Parquet files and saved Data Miner replies: records with named fields, numbered from 1."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.inputs import layouts, limits
from pjm_settle_transforms.inputs.decoding import Decoder
from pjm_settle_transforms.inputs.results import ReplyPage, Unreadable
from pjm_settle_transforms.inputs.sheets import Block, Origin, Sheet, row_numbers


def _heading(names: Sequence[str], origin: Origin) -> layouts.Heading:
    if found := layouts.find_header([names], origin.layouts):
        return found[1]
    raise layouts.not_recognised([names], origin.layouts)


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_timestamp(values.type):
        coded = values.dictionary_encode()
        values = pa.array([stamp.isoformat() for stamp in coded.dictionary.to_pylist()], pa.string())
        values = values.take(coded.indices)
    elif pa.types.is_floating(values.type):
        # NaN is how pandas says "empty". The cast below writes a float's shortest decimal form.
        values = pc.if_else(pc.is_nan(values), None, values)
    return values.cast(pa.string()).fill_null("")


def read_parquet(stream: IO[bytes], origin: Origin) -> Sheet:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
    if file.metadata.num_rows > limits.ROWS:
        raise limits.over(f"{limits.ROWS:,} rows")
    if sum(file.metadata.row_group(n).total_byte_size for n in range(file.num_row_groups)) > limits.FILE_BYTES:
        raise limits.over(f"{limits.size(limits.FILE_BYTES)} unpacked")
    heading = _heading(file.schema_arrow.names, origin)
    fields = {name: heading.cells[place] for name, place in heading.places.items()}

    def blocks() -> Iterator[Block]:
        row = 1
        for batch in file.iter_batches(columns=list(fields.values()), use_threads=False):
            yield Block({name: _as_text(batch[field]) for name, field in fields.items()}, row_numbers(row, len(batch)))
            row += len(batch)
        if row - 1 != file.metadata.num_rows:
            raise Unreadable("this Parquet file is damaged: some of its rows are missing. Get it again.")

    return Sheet(origin.source, origin.names, heading, blocks(), [*origin.wrappers, "Parquet"])


def _own_link(reply: dict[str, Any]) -> str:
    links = reply.get("links")
    for link in links if isinstance(links, list) else []:
        if isinstance(link, dict) and link.get("rel") == "self":
            return str(link.get("href"))
    return ""


def _page(reply: dict[str, Any], feed: str, fields: list[str]) -> ReplyPage | None:
    total, count = str(reply.get("totalRows")), len(reply["items"])
    if not total.isdecimal() or count >= int(total):
        return None
    search = reply.get("searchSpecification")
    search = search if isinstance(search, dict) else {}
    paging = re.compile(r"(startrow|rowcount)=(\d+)&?", re.IGNORECASE)
    link = _own_link(reply)
    start = str(search.get("startRow") or {k.lower(): v for k, v in paging.findall(link)}.get("startrow"))
    filters = search.get("filters") or sorted(filter(None, paging.sub("", link.partition("?")[2]).split("&")))
    query = json.dumps([feed, filters, sorted(fields)], sort_keys=True)
    return ReplyPage(query, int(start) if start.isdecimal() else 0, count, int(total))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        raise Unreadable("a JSON record names one field twice. Save the reply again, unchanged.")
    return record


def read_json(head: bytes, decoder: Decoder, origin: Origin) -> Sheet | None:
    """None for a reply with no items, which does not say what its columns would be."""
    text = bytearray(head)
    while len(text) <= limits.JSON_BYTES and (more := decoder.read(limits.MIB)):
        text += more
    if len(text) > limits.JSON_BYTES:
        raise limits.over(f"{limits.size(limits.JSON_BYTES)} of JSON")
    try:
        # Numbers stay as they were written.
        reply = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        near = error.doc[max(error.pos - 30, 0) : error.pos + 30]
        raise Unreadable("this JSON is cut off or damaged. Save the reply again.", error.lineno, near) from None
    reply = reply if isinstance(reply, dict) else {"items": reply}
    items = reply.get("items")
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise Unreadable(
            "not recognised: this JSON is not a Data Miner reply, which has a list of `items`. "
            "Save the reply again, or move the file away if it is not an input."
        )
    fields = list(dict.fromkeys(field for item in items for field in item))
    feed = _own_link(reply).partition("?")[0].rstrip("/").rpartition("/")[2]
    page = _page(reply, feed, fields)
    if not items and not page:
        return None
    heading = _heading(fields, origin)
    cells = {}
    for name, place in heading.places.items():
        values = [item.get(fields[place]) for item in items]
        cells[name] = pa.array(["" if value is None else str(value) for value in values], pa.string())
    notes = [*origin.wrappers, "JSON", *([f"a page with {page.rows:,} of {page.total:,} rows"] if page else [])]
    blocks = iter([Block(cells, row_numbers(1, len(items)))])
    return Sheet(origin.source, (*origin.names, feed), heading, blocks, notes, page=page)
