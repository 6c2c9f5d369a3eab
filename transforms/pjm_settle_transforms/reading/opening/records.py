"""Reads Parquet files and saved Data Miner replies. Both hold records with named fields, which are numbered from 1."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from pjm_settle_transforms.reading import limits
from pjm_settle_transforms.reading.header import finding
from pjm_settle_transforms.reading.header.recognised import Header
from pjm_settle_transforms.reading.opening.decoding import Decoder
from pjm_settle_transforms.reading.opening.sheets import Block, Origin, Sheet, row_numbers
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.outcome.reply_pages import ReplyPage

# Longer text is cut. Parquet stores a repeated text once, so a small file could otherwise fill memory with copies.
_LONGEST_TEXT = 500
_SAMPLE_RECORDS = 20


def _header(names: Sequence[str], samples: Callable[[], list[list[str]]], origin: Origin) -> Header:
    """Recognises the field names as a header. `samples` gives the first records, for an error or a preview."""
    entry = origin.entry()
    if origin.log.keeps_first_rows:
        origin.log.record_first_rows(origin.source, [names, *samples()])
    if found := finding.find_header([names], origin.layouts, entry):
        return found[1]
    raise origin.not_recognised([names, *samples()], entry)


def _sample_rows(records: Sequence[dict[str, Any]], names: Sequence[str]) -> list[list[str]]:
    return [["" if record.get(name) is None else str(record[name])[:80] for name in names] for record in records]


def _as_text(values: pa.Array) -> pa.Array:
    """Turns a Parquet column into text, so that it is checked by the same rules as a column of a CSV file."""
    if pa.types.is_dictionary(values.type):
        texts = pc.utf8_slice_codeunits(_as_text(values.dictionary), 0, _LONGEST_TEXT)
        return texts.take(values.indices).fill_null("")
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
    names = file.schema_arrow.names
    texts = [column.path for column in file.schema if column.physical_type == "BYTE_ARRAY" and column.path in names]
    file = pq.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True, read_dictionary=texts)

    def samples() -> list[list[str]]:
        first = next(file.iter_batches(_SAMPLE_RECORDS, use_threads=False), None)
        return _sample_rows(first.to_pylist() if first else [], names)

    header = _header(names, samples, origin)
    # An ignored column of lists or bytes cannot be turned into text, so it is not read.
    for name, place in list(header.places.items()):
        kind = file.schema_arrow.field(place).type
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        if name in header.ignored and (pa.types.is_nested(kind) or pa.types.is_binary(kind)):
            header = replace(header, places={other: at for other, at in header.places.items() if other != name})
    fields = {name: header.cells[place] for name, place in header.places.items()}

    def blocks() -> Iterator[Block]:
        row = 1
        for batch in file.iter_batches(columns=list(dict.fromkeys(fields.values())), use_threads=False):
            yield Block({name: _as_text(batch[field]) for name, field in fields.items()}, row_numbers(row, len(batch)))
            row += len(batch)
        if row - 1 != file.metadata.num_rows:
            raise Unreadable("this Parquet file is damaged: some of its rows are missing. Get it again.")

    return Sheet(origin.source, origin.names, header, blocks(), origin.notes("Parquet"))


def _own_link(reply: dict[str, Any]) -> str:
    """Returns the address that a reply was fetched from, which names the feed and the query."""
    links = reply.get("links")
    for link in links if isinstance(links, list) else []:
        if isinstance(link, dict) and link.get("rel") == "self":
            return str(link.get("href"))
    return ""


def _page(reply: dict[str, Any], feed: str, fields: list[str]) -> ReplyPage | None:
    """Says which page of which query a reply is. Returns None if the reply holds all the query's rows."""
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
    """Makes a JSON object from its pairs, and refuses a repeated field, of which `json` would keep only the last."""
    record = dict(pairs)
    if len(record) < len(pairs):
        raise Unreadable("a JSON record names one field twice. Save the reply again, unchanged.")
    return record


def read_json(head: bytes, decoder: Decoder, origin: Origin) -> Sheet | None:
    """Opens a Data Miner reply as a sheet. Returns None for a reply with no items, whose columns are unknown."""
    text = bytearray(head)
    while len(text) <= limits.JSON_BYTES and (more := decoder.read(limits.MIB)):
        text += more
    if len(text) > limits.JSON_BYTES:
        raise limits.over(f"{limits.size(limits.JSON_BYTES)} of JSON")
    count = sum(map(text.count, (b",", b"{", b"[")))
    if count > max(limits.JSON_EXEMPT_VALUES, len(text) // limits.JSON_BYTES_A_VALUE):
        raise Unreadable(
            f"this JSON has {count:,} records and values, nearly all empty or tiny. Past "
            f"{limits.JSON_EXEMPT_VALUES:,}, the limit is one for every {limits.JSON_BYTES_A_VALUE} bytes. "
            "If it really is data, save it as CSV."
        )
    try:
        # Numbers stay as they were written.
        reply = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        near = error.doc[max(error.pos - 30, 0) : error.pos + 30]
        raise Unreadable("this JSON is cut off or damaged. Save the reply again.", error.lineno, near) from None
    except RecursionError:
        raise Unreadable("this JSON is nested too deeply to be a Data Miner reply. Move it away.") from None
    reply = reply if isinstance(reply, dict) else {"items": reply}
    items = reply.get("items")
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise Unreadable(
            "not recognised: this JSON is not a Data Miner reply, which has a list of `items`. "
            "Save the reply again, or move the file away if it is not an input.",
            suggested={"skip": True},
        )
    fields = list(dict.fromkeys(field for item in items for field in item))
    feed = _own_link(reply).partition("?")[0].rstrip("/").rpartition("/")[2]
    page = _page(reply, feed, fields)
    if not items and not page:
        return None
    header = _header(fields, lambda: _sample_rows(items[:_SAMPLE_RECORDS], fields), origin)
    cells = {}
    for name, place in header.places.items():
        values = [item.get(fields[place]) for item in items]
        cells[name] = pa.array(["" if value is None else str(value) for value in values], pa.string())
    notes = origin.notes("JSON")
    if page:
        notes += (f"a page with {page.rows:,} of {page.total:,} rows",)
    blocks = iter([Block(cells, row_numbers(1, len(items)))])
    return Sheet(origin.source, (*origin.names, feed), header, blocks, notes, page=page)
