"""The doubts about FTRs: a correction that fits badly, a path that goes nowhere, and a zone with no FTR price."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pjm_settle_transforms.basics import doubts
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.basics.phrases import likewise, number, some
from pjm_settle_transforms.families.lazy import columns, np, pa
from pjm_settle_transforms.tables.declarations import PRICE_PLACES, InputTable

if TYPE_CHECKING:
    from pjm_settle_transforms.day import Day

SOURCE_AND_SINK = ("source_pnode_id", "sink_pnode_id")


def _doubt_rows(day: Day, doubt: doubts.Doubt, rows: pa.Table, evidence: Callable[[int], str], cure: str = "") -> None:
    """Raises a doubt about the FTR of each row. The message gives the evidence for the first row."""
    ids = columns.texts(rows, "ftr_id")

    def say(part: np.ndarray) -> str:
        first, *others = np.flatnonzero(part).tolist()
        return f"{ids[first]} ({columns.place(rows, first)}) {evidence(first)}{likewise([ids[n] for n in others])}"

    day.doubt_each(doubt, ids, np.ones(len(ids), bool), say, cure)


def _doubt_shortened_terms(day: Day, every: pa.Table, in_force: pa.Table) -> None:
    has_ended = columns.day_numbers(every, "last_day") < columns.day_number(day.date)
    corrections = every.filter(has_ended & (columns.numbers(every, "version") > 1)).to_pylist()
    if not corrections:
        return
    highest: dict[tuple, int] = {}
    for row in corrections:
        highest[row["ftr_id"], row["first_day"]] = max(
            row["version"], highest.get((row["ftr_id"], row["first_day"]), 0)
        )
    corrected = in_force.filter(columns.is_one_of(in_force, "ftr_id", *(name for name, _ in highest)))
    outlived = [highest.get((row["ftr_id"], row["first_day"]), 0) > row["version"] for row in corrected.to_pylist()]
    _doubt_rows(
        day,
        doubts.SHORTENED_TERM,
        corrected.filter(np.array(outlived, bool)),
        lambda _: "is still settled, although a higher version that starts on the same day has already ended.",
    )


def _doubt_corrected_prices(day: Day, table: InputTable, in_force: pa.Table) -> None:
    """Doubts a correction that drops the auction price, or spreads the whole term's price over a part of the term."""
    is_correction = (columns.numbers(in_force, "version") > 1) & (columns.numbers(in_force, "mw") != 0)
    if not is_correction.any():
        return
    corrections, today = in_force.filter(is_correction), day.rows(table)
    priced = today.filter((columns.numbers(today, "auction_price") != 0) & ~columns.bad_rows(today))
    lower: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for row in priced.filter(columns.is_one_of(priced, "ftr_id", *columns.distinct(corrections, "ftr_id"))).to_pylist():
        lower[row["ftr_id"]].append(row)
    unpriced, partial, evidence = [], [], []
    for n, row in enumerate(corrections.to_pylist()):
        replaced = [other for other in lower[row["ftr_id"]] if other["version"] < row["version"]]
        if not replaced:
            continue
        whole = max(replaced, key=lambda other: (_days_in_term(other), other["version"]))
        price, days, all_days = row["auction_price"], _days_in_term(row), _days_in_term(whole)
        share = whole["auction_price"] * days / all_days
        if price is None:
            unpriced.append(n)
        elif days < all_days and abs(price - whole["auction_price"]) < abs(price - share):
            partial.append(n)
            dollars = price / 10**PRICE_PLACES
            evidence.append(
                f"is corrected for {days} of its {all_days} days, and the auction_price of {number(dollars)} is spread "
                f"over those {days} alone. If that is the whole term's price, their share is "
                f"{number(dollars * days / all_days)}."
            )
    cure = (
        "Give the correction its own days' share as auction_price, or remove the lower version if its term was wrong."
    )
    _doubt_rows(day, doubts.SHORTENED_TERM, corrections.take(np.array(partial, np.intp)), evidence.__getitem__, cure)
    _doubt_rows(
        day,
        doubts.LEFT_OUT,
        corrections.take(np.array(unpriced, np.intp)),
        lambda _: "has no auction_price, although the version that it corrects has one, so it has no auction line.",
        "Give the correction its auction_price, or 0 if it has none.",
    )


def _days_in_term(row: dict[str, Any]) -> int:
    return (row["last_day"] - row["first_day"]).days + 1


def doubt_zones(day: Day, held: pa.Table, hours: np.ndarray, nodes: np.ndarray, from_the_lmp: np.ndarray) -> None:
    """Doubts the FTRs of `held` that take a zone's congestion price from its LMP.

    `hours` has each FTR's hours, and `from_the_lmp` has a line for each of `nodes`.
    """
    at_a_zone = from_the_lmp & day.inputs.are_zones(nodes)[:, None]
    if not at_a_zone.any():
        return
    ids, ends = (
        columns.texts(held, "ftr_id"),
        [np.searchsorted(nodes, columns.numbers(held, end)) for end in SOURCE_AND_SINK],
    )

    def say(part: np.ndarray) -> str:
        used = np.zeros_like(at_a_zone)
        for end in ends:
            np.logical_or.at(used, end, part)
        where = day.describe(used & at_a_zone, lambda n: f"node {nodes[n]}", PER_HOUR)
        return (
            f"There is no FTR price for {where}, so the LMP's congestion stands in for "
            f"{some([ids[n] for n in np.flatnonzero(part.any(axis=1))], most=5)}. At a zone, PJM's FTR price differs."
        )

    day.doubt_each(doubts.FTR_ZONE_PRICE, ids, hours & (at_a_zone[ends[0]] | at_a_zone[ends[1]]), say)


def doubt_terms(day: Day, table: InputTable, rows: pa.Table, is_arr: np.ndarray, earns: np.ndarray) -> None:
    """Doubts the terms of the FTRs in force, which are `rows` of `table`."""
    _doubt_shortened_terms(day, day.inputs.rows(table.name), rows)
    _doubt_corrected_prices(day, table, rows)
    _doubt_rows(
        day,
        doubts.LEFT_OUT,
        rows.filter(is_arr & (columns.numbers(rows, "mw") != 0) & ~columns.has_value(rows, "auction_price")),
        lambda _: "is an ARR with no auction_price, so it has no credit.",
        "Give the ARR its auction_price, in $/MW for the whole term.",
    )
    sources, sinks = (columns.numbers(rows, end) for end in SOURCE_AND_SINK)
    goes_nowhere = earns & (sources == sinks)
    _doubt_rows(
        day,
        doubts.SAME_NODE,
        rows.filter(goes_nowhere),
        lambda n: f"has node {sinks[goes_nowhere][n]} as both its source and its sink, so it earns nothing.",
        "Correct its source_pnode_id or sink_pnode_id.",
    )
