"""What each input table's values must be, as pandera schemas.

A check gives pandera one verdict for its whole column, because pandera is slow to list a million failures. The
rule behind a failed check is then asked which rows break it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pandera.pandas as pandera
import pyarrow as pa
import pyarrow.compute as pc
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from pjm_settle_transforms.calendar import INTERVAL_SECONDS
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.inputs import declarations, eastern, keywords, tables
from pjm_settle_transforms.inputs.declarations import MAX_DOLLARS, MAX_MW, MAX_PRICE
from pjm_settle_transforms.inputs.faults import Faults, decimal_text
from pjm_settle_transforms.inputs.layouts import COSTS
from pjm_settle_transforms.inputs.market_tables import OFFER_POINTS
from pjm_settle_transforms.inputs.tables import SCHEMAS
from pjm_settle_transforms.terms import LOCALES, SERVICES

BATCH_ROWS = 500_000
# PJM rounds its energy column, and spreadsheets round the rest: a few cents at most.
COMPONENT_TOLERANCE = 500_000
MAX_RATIO = 2
MAX_OFFER_COST = 100_000_000
MAX_SUSPENSION_DAYS = 366

_OPTIONAL = {"avg_ecomax", "contract_price", "charge_rate", "prior_charges", "bonus_rate"}
_KEYWORDS = {
    "kind": keywords.KINDS,
    "market": keywords.MARKETS,
    "index": keywords.MARKETS,
    "side": keywords.SIDES,
    "hours": keywords.HOURS,
    "status": keywords.STATUSES,
    "start_state": keywords.START_STATES,
    "use": keywords.USES,
    "locale": LOCALES,
    "service": SERVICES,
}
_RANGES = {
    **dict.fromkeys(("verified_cost", "prior_charges"), (0, MAX_DOLLARS)),
    **dict.fromkeys(("net_cone_per_mw_day", "charge_rate", "bonus_rate"), (0, MAX_PRICE)),
    **dict.fromkeys(COSTS, (0, MAX_OFFER_COST)),
    "balancing_ratio": (0, MAX_RATIO),
}
# Storage charges, and loads with generation behind the meter export.
_SIGNED_MW = {"schedules", "meters", "dispatch", "metered_load", "gen_by_fuel"}
# What the files call the columns that the tables rename.
_LABELS = {
    ("schedules", "mw"): "da_mw",
    ("meters", "mw"): "meter_mw",
    ("dispatch", "mw"): "dispatch_mw",
    ("excused", "mw"): "excused_mw",
    ("da_reserve_awards", "mw"): "da_reserve_mw",
    ("rt_reserve_awards", "mw"): "rt_reserve_mw",
    **{(f"{market}_reserve_prices", "price"): "mcp" for market in keywords.MARKETS},
    **{(f"{market}_lmps", "lmp"): f"the total LMP (total_lmp_{market})" for market in keywords.MARKETS},
}


@dataclass(frozen=True)
class Rule:
    """`broken` finds the bad rows. `shown` are the columns to quote; `voids` is the one whose value is not kept."""

    message: str
    broken: Callable[[pd.DataFrame], pd.Series | np.ndarray]
    shown: tuple[str, ...]
    voids: str | None = None

    def rows(self, frame: pd.DataFrame) -> np.ndarray:
        broken = self.broken(frame)
        return broken if isinstance(broken, np.ndarray) else broken.to_numpy(bool, na_value=False)


def _values(frame: pd.DataFrame, name: str) -> np.ndarray:
    return frame[name].to_numpy(np.int64, na_value=0)


def _column_rules(table: str, field: pa.Field) -> Iterator[Rule]:
    name, label = field.name, _LABELS.get((table, field.name), field.name)
    if name not in _OPTIONAL and (table, name) != ("resources", "load_area"):
        yield Rule(f"{label} is empty. Fill it, or remove the row.", lambda frame: frame[name].isna(), (name,))
    if words := _KEYWORDS.get(name):
        message = f"{label} is not one of {', '.join(words)}. Write one of them."
        yield Rule(message, lambda frame: frame[name].notna() & ~frame[name].isin(words), (name,), name)
    if places := int((field.metadata or {}).get(b"places", 0)):
        usual = (
            (-MAX_PRICE, MAX_PRICE) if places != declarations.MW_PLACES else (-MAX_MW * (table in _SIGNED_MW), MAX_MW)
        )
        low, high = _RANGES.get(name, usual)

        def outside(frame: pd.DataFrame) -> np.ndarray:
            values = _values(frame, name)
            return (values < low * 10**places) | (values > high * 10**places)

        yield Rule(f"{label} is not between {low:,} and {high:,}. Check its sign and its unit.", outside, (name,), name)


def _components_are_off(frame: pd.DataFrame) -> np.ndarray:
    rest = _values(frame, "lmp") - _values(frame, "energy") - _values(frame, "congestion") - _values(frame, "loss")
    return (np.abs(rest) > COMPONENT_TOLERANCE) & frame["energy"].notna().to_numpy()


def _goes_backwards(kind: str, n: int) -> Rule:
    what = "MW" if kind == "mw" else "price"
    before, after = f"{kind}{n - 1}", f"{kind}{n}"
    return Rule(
        f"the offer goes backwards: a point's {what} ({kind}1, {kind}2, ...) is below the one before. "
        f"List the points in rising order{', each with its total MW' if kind == 'mw' else ''}.",
        lambda frame: (_values(frame, "points") >= n) & (_values(frame, after) < _values(frame, before)),
        (before, after),
    )


def _is_part_of_a_day(frame: pd.DataFrame) -> np.ndarray:
    start, end = (eastern.wall_of(_values(frame, edge)) % eastern.PER_DAY != 0 for edge in ("start", "end"))
    return (start | end) & (frame["market"] == "da").to_numpy()


_COMPONENTS = Rule(
    "the total LMP is more than $0.50 from the sum of its energy, congestion and loss. "
    "Check that no column was moved, renamed or edited, or download the file again.",
    _components_are_off,
    ("lmp", "energy", "congestion", "loss"),
)
_ROW_RULES: dict[str, list[Rule]] = {
    "da_lmps": [_COMPONENTS],
    "rt_lmps": [_COMPONENTS],
    "offers": [_goes_backwards(kind, n) for kind in ("mw", "bid") for n in range(2, OFFER_POINTS + 1)],
    "resources": [
        Rule(
            "load_area is given for a resource that is not a load. Empty it, or correct the kind.",
            lambda frame: frame["load_area"].notna() & (frame["kind"] != "load"),
            ("load_area",),
        )
    ],
    "hedges": [
        Rule(
            "last_day is before first_day. Correct one.",
            lambda frame: frame["last_day"] < frame["first_day"],
            ("first_day", "last_day"),
            "last_day",
        )
    ],
    "declared_suspensions": [
        Rule(
            "the end is not after the start. Correct one; the end is exclusive.",
            lambda frame: frame["end"] <= frame["start"],
            ("start", "end"),
        ),
        Rule(
            f"the suspension is longer than the limit of {MAX_SUSPENSION_DAYS} days. Check its years.",
            lambda frame: frame["end"] - frame["start"] > MAX_SUSPENSION_DAYS * eastern.PER_DAY,
            ("start", "end"),
        ),
        Rule(
            "a day-ahead suspension must cover whole operating days. "
            "Start and end it at midnight Eastern time; the end is exclusive.",
            _is_part_of_a_day,
            ("start", "end"),
        ),
    ],
}


@cache
def _rules(table: str) -> list[Rule]:
    later = [column.name for column in INPUT_TABLES[table].columns if column.added_later]
    fields = [field for field in SCHEMAS[table] if field.name not in ("row", "marks", "problem", "found", *later)]
    return [rule for field in fields for rule in _column_rules(table, field)] + _ROW_RULES.get(table, [])


def _pandas_type(arrow: pa.DataType) -> pd.ArrowDtype | None:
    return None if arrow == tables.TEXT else pd.ArrowDtype(arrow)


@cache
def schema(table: str) -> pandera.DataFrameSchema:
    """Each check is named by its rule's place in the table's rules."""

    def check(place: int, rule: Rule) -> pandera.Check:
        return pandera.Check(lambda frame: not rule.rows(frame).any(), name=str(place), error=rule.message)

    checks = [check(place, rule) for place, rule in enumerate(_rules(table))]
    return pandera.DataFrameSchema(checks=checks, name=table)


def _broken_rules(table: str, rows: pa.Table) -> dict[int, np.ndarray]:
    frame = rows.drop_columns(["row", "problem", "found"]).to_pandas(types_mapper=_pandas_type, use_threads=False)
    try:
        # The environment can switch pandera off, and results must not depend on it.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema(table).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        places = [int(error.check.name) for error in errors.schema_errors]
        return {place: _rules(table)[place].rows(frame) for place in places}
    return {}


def _as_text(rows: pa.Table, name: str, at: np.ndarray) -> pa.Array:
    values, metadata = rows[name].take(at).combine_chunks(), rows.field(name).metadata or {}
    if b"places" in metadata or name == "energy":
        text = decimal_text(values.fill_null(0).to_numpy(), int(metadata.get(b"places", declarations.PRICE_PLACES)))
        return pc.if_else(values.is_valid(), text, "")
    if b"time" in metadata:
        moments = pc.multiply(values.cast(pa.int64()), INTERVAL_SECONDS).cast(pa.timestamp("s"))
        return pc.binary_join_element_wise(moments.cast(pa.string()), "UTC", " ")
    return values.cast(pa.string())


def _marked(table: str, rows: pa.Table, broken: dict[int, np.ndarray]) -> pa.Table:
    faults, given = Faults(len(rows)), rows
    sound = rows["problem"].is_null().to_numpy()
    for place, where in sorted(broken.items()):
        rule = _rules(table)[place]

        def found(at: np.ndarray, rule: Rule = rule) -> pa.Array:
            texts = (_as_text(given, name, at) for name in rule.shown)
            return pc.binary_join_element_wise(*texts, " / ", null_handling="replace")

        faults.mark(where & sound, rule.message, found)
        if rule.voids and where.any():
            column = rows[rule.voids].take(pa.array(np.arange(len(rows)), mask=where))
            rows = rows.set_column(rows.schema.get_field_index(rule.voids), rows.field(rule.voids), column)
    for name, new in zip(("problem", "found"), faults.columns(), strict=True) if faults.marks else ():
        both = pa.chunked_array([*rows[name].chunks, new]).combine_chunks()
        column = both.take(np.arange(len(rows)) + sound * len(rows))
        rows = rows.set_column(rows.schema.get_field_index(name), rows.field(name), column)
    return rows


def validate(table: str, pieces: Sequence[pa.Table]) -> list[pa.Table]:
    """Each piece with its bad rows marked, in exactly the table's schema. LMPs come with a column `energy`.

    Pandera costs milliseconds a call, so small pieces are checked together; large ones are checked in slices.
    """
    whole = pa.concat_tables(pieces)
    broken: dict[int, np.ndarray] = {}
    for start in range(0, len(whole), BATCH_ROWS):
        for place, where in _broken_rules(table, whole.slice(start, BATCH_ROWS).combine_chunks()).items():
            broken.setdefault(place, np.zeros(len(whole), bool))[start : start + BATCH_ROWS] = where
    results, start = [], 0
    for rows in pieces:
        own = {place: part for place, where in broken.items() if (part := where[start : start + len(rows)]).any()}
        start += len(rows)
        results.append((_marked(table, rows, own) if own else rows).select(SCHEMAS[table].names))
    return results
