"""The SQL of format 2's views. Imports DuckDB, and nothing else heavy."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from pjm_settle_engine.store.format_2 import FINAL_PERIODS, MODELS, OTHER_PRICES, STAGED
from pjm_settle_engine.store.layout import Version
from pjm_settle_engine.store.manifests import Manifest
from pjm_settle_engine.store.queries import DAY_OF_FILE, parquet

# A join holds its prices in memory, so many large days are read a few at a time.
_PRICES_PER_JOIN = 2_000_000


def joinable(versions: Sequence[tuple[Version, Manifest]]) -> list[list[Version]]:
    """Groups versions so that one view can serve each group. The SQL knows only days, so a group has one version
    number.
    """
    groups: list[list[Version]] = []
    prices = 0
    for version, manifest in sorted(versions, key=lambda pair: pair[0].number):
        prices += manifest.rows["prices"]
        if not groups or groups[-1][0].number != version.number or prices > _PRICES_PER_JOIN:
            groups.append([])
            prices = manifest.rows["prices"]
        groups[-1].append(version)
    return groups


def view(name: str, files: Callable[[str], list[Path]]) -> str:
    """Gives the SQL of one view. `files` lists the group's files that have a given name."""
    parts = {"staged_node_prices": node_prices(files)}
    if name == "settlement_intervals":
        parts |= {f"staged_{table}": f"from {parquet(files(f'{table}.parquet'))}" for table in STAGED}
    parts |= {f"model_{model}": _frozen(model) for model in MODELS[: MODELS.index(name) + 1]}
    named = ",\n".join(f"{part} as not materialized ({select})" for part, select in parts.items())
    return f"with {named} from model_{name}"


@cache
def _frozen(model: str) -> str:
    return Path(__file__).with_name(f"{model}.sql").read_text(encoding="utf-8")


def node_prices(files: Callable[[str], list[Path]]) -> str:
    """Puts the staged table together again: the reverse of `writing.split_prices`."""
    selects = []
    # DuckDB would subtract decimals of 18 digits in 128 bits, which is several times slower. No price has 15.
    energy = "cast(lmp::decimal(15, 6) - congestion::decimal(15, 6) - loss::decimal(15, 6) as decimal(18, 6))"
    each_period = f"make_timestamptz(epoch_us(interval_start_utc) + unnest(range({FINAL_PERIODS})) * 300000000)"
    for market in ("da", "rt"):
        if kept := files(f"inputs/{market}_lmps.parquet"):
            # Most rows are the price of one period, and are quicker to read without being unnested.
            for starts, periods in (("interval_start_utc", "= 1"), (each_period, "> 1")):
                selects.append(
                    f"""select {DAY_OF_FILE} as operating_day, '{market}' as market, {starts} as interval_start_utc,
                        pnode_id, lmp as published_lmp, {energy} as energy, congestion, loss,
                        'published' as reason, false as capped
                    from {parquet(kept)} where {FINAL_PERIODS} {periods}"""
                )
    if others := files(f"{OTHER_PRICES}.parquet"):
        selects.append(f"select * exclude (filename) from {parquet(others)}")
    return " union all by name ".join(selects)
