"""The demo's synthetic portfolio: an ordinary day, a suspension, and a scarcity event. No PJM data is in it."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path

from pjm_settle_engine.data_miner.layout import time_columns
from pjm_settle_engine.files import replacing
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.calendar import PER_HOUR, day_bounds, day_start, days_between, moment_of
from pjm_settle_transforms.errors import SettleError

DAYS = days_between(date(2024, 7, 15), date(2024, 7, 17))
_START, _END = day_start(DAYS[0]), day_bounds(DAYS[-1])[1]
_INTERVALS, _HOURS = range(_START, _END), range(_START, _END, PER_HOUR)
_HUB, _CITY = 900001, 900002
_GENERATOR, _RETAILER, _TRADER = _ACCOUNTS = ("Demo Generation", "Demo Retail", "Demo Trading")
_UTC = "datetime_beginning_utc"
_HEDGE_TERMS = ("contract_id", "account", "side", "pnode_id", "index", "strike_price", "mw")
_NOTE = "Synthetic inputs written by `pjm-settle demo`, which writes them again each time it runs.\n"


def _at(day: int, hour: int) -> int:
    return day_start(DAYS[day]) + hour * PER_HOUR


_SUSPENDED = range(_at(1, 13), _at(1, 16))
# Fifteen hours of scarcity: the breaker trips after twelve, and caps the last three.
_SCARCE = range(_at(2, 7), _at(2, 22))
_ASSESSED = range(_at(2, 17), _at(2, 19))


def _shape(interval: int) -> float:
    """0 in the small hours, and 1 in the late afternoon."""
    return (1 - math.cos(2 * math.pi * (interval - _START - 5 * PER_HOUR) / 288)) / 2


def _wobble(interval: int, salt: int) -> float:
    """Repeatable noise between -1 and 1."""
    return ((interval * 7919 + salt * 104729) ** 2 % 2003) / 1001 - 1


def _utc(interval: int) -> str:
    return f"{moment_of(interval):%Y-%m-%dT%H:%M:%SZ}"


def _lmps(market: str, intervals: Iterable[int]) -> list[Sequence[object]]:
    prices = ("system_energy_price", "total_lmp", "congestion_price", "marginal_loss_price")
    header = [_UTC, "datetime_beginning_ept", "pnode_id", "pnode_name", *(f"{name}_{market}" for name in prices)]
    rows: list[Sequence[object]] = [[*header, "row_is_current", "version_nbr"]]
    for t in intervals:
        energy = round(22 + 40 * _shape(t) + (6 * _wobble(t, 1) if market == "rt" else 90 * (t in _SCARCE)), 2)
        if market == "rt" and t in _SCARCE:
            energy += 8500
        for node, name, sign in ((_HUB, "DEMO HUB", -1), (_CITY, "DEMO CITY", 1)):
            congestion, loss = round(sign * 4 * _shape(t), 2), round(sign * (0.3 + 0.6 * _shape(t)), 2)
            parts = (energy, energy + congestion + loss, congestion, loss)
            rows.append([*time_columns(t).values(), node, name, *(f"{part + 0:.2f}" for part in parts), True, 1])
    return rows


def _reserve_prices(market: str, intervals: Iterable[int]) -> list[Sequence[object]]:
    header = [_UTC, "datetime_beginning_ept", "locale", "service", "mcp", "mcp_capped"]
    names = ["PJM_RTO", "SR"] if market == "rt" else ["PJM RTO Reserve Zone", "Synchronized Reserve"]
    rows: list[Sequence[object]] = [header + ["reg_ccp"] * (market == "rt")]
    for t in intervals:
        price = f"{8200 if market == 'rt' and t in _SCARCE else 2 + 9 * _shape(t):.2f}"
        rows.append([*time_columns(t).values(), *names, price, price] + [""] * (market == "rt"))
    return rows


def _scheduled(resource: str, t: int) -> int:
    shape = _shape(t // PER_HOUR * PER_HOUR)
    return round({"RIVER-CC": 140 + 50 * shape, "CITY-LOAD": 110 + 70 * shape, "HUB-DEC": 5 * (shape > 0.7)}[resource])


def _metered(resource: str, t: int) -> float:
    # In the heat the load runs over its schedule. So does the plant, until it loses a unit for an hour.
    extra = {"RIVER-CC": -60 if t in _ASSESSED[:PER_HOUR] else 12, "CITY-LOAD": 9}[resource] * (t in _SCARCE)
    return round(_scheduled(resource, t) + extra + 3 * _wobble(t, len(resource)), 3)


def _tables() -> dict[str, list[Sequence[object]]]:
    published = [t for t in _INTERVALS if t not in _SUSPENDED]
    return {
        "da_hrl_lmps": _lmps("da", _HOURS),
        "rt_fivemin_hrl_lmps": _lmps("rt", published),
        "da_reserve_market_results": _reserve_prices("da", _HOURS),
        "reserve_market_results": _reserve_prices("rt", published),
        "resources": [
            ["resource_id", "account", "kind", "pnode_id"],
            ["RIVER-CC", _GENERATOR, "generator", _HUB],
            ["CITY-LOAD", _RETAILER, "load", _CITY],
            ["HUB-DEC", _TRADER, "decrement", _HUB],
        ],
        "schedules": [
            [_UTC, "resource_id", "da_mw"],
            *([_utc(t), name, _scheduled(name, t)] for name in ("RIVER-CC", "CITY-LOAD", "HUB-DEC") for t in _HOURS),
        ],
        "meters": [
            [_UTC, "resource_id", "meter_mw"],
            *([_utc(t), "RIVER-CC", _metered("RIVER-CC", t)] for t in _INTERVALS),
            *([_utc(t), "CITY-LOAD", _metered("CITY-LOAD", t)] for t in _HOURS),
        ],
        "reserve_awards": [
            [_UTC, "resource_id", "locale", "service", "da_reserve_mw", "rt_reserve_mw"],
            *([_utc(t), "RIVER-CC", "PJM_RTO", "SR", 5, 6 if t in _SCARCE else 5] for t in _HOURS),
        ],
        "hedges": [
            [*_HEDGE_TERMS, "first_day", "last_day", "hours"],
            ["JULY-PEAK", _RETAILER, "buy", _HUB, "rt", 60, 15, "2024-07-01", "2024-07-31", "on_peak"],
        ],
        "suspensions": [["market", "start_utc", "end_utc"], ["rt", _utc(_SUSPENDED.start), _utc(_SUSPENDED.stop)]],
        "capacity_commitments": [
            ["resource_id", "delivery_year", "ucap_mw", "net_cone_per_mw_day"],
            ["RIVER-CC", "2024/2025", 200, 290],
        ],
        "assessment_intervals": [[_UTC, "balancing_ratio", "bonus_rate"], *([_utc(t), 0.85, 240] for t in _ASSESSED)],
    }


def require_own_store(store: Store) -> None:
    """The demo's days must never become the latest version of real ones."""
    if any(version.manifest().totals.keys() - set(_ACCOUNTS) for version in store.select()):
        raise SettleError(f"{store.path} holds your own settlements. Give the demo another place, with --store.")


def write_inputs(folder: Path) -> Path:
    inputs = folder / "inputs"
    note = inputs / "README.md"
    if inputs.exists() and any(inputs.glob("[!.]*")) and not (note.is_file() and note.read_bytes() == _NOTE.encode()):
        raise SettleError(f"{inputs} holds files that the demo did not write. Give it another folder.")
    inputs.mkdir(parents=True, exist_ok=True)
    files = {"README.md": _NOTE}
    for name, rows in _tables().items():
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        files[f"{name}.csv"] = text.getvalue()
    for name, content in files.items():
        with replacing(inputs / name) as draft:
            draft.write_bytes(content.encode())
    return inputs


def suggestions(folder: Path) -> list[list[str]]:
    inputs, (first, suspended, scarce) = str(folder / "inputs"), map(str, DAYS)
    return [
        ["explain", suspended, "CITY-LOAD", "balancing_energy"],
        ["compare", inputs, "--from", scarce, "--rules", "no-breaker", "--rules", "2022"],
        ["report", "--from", first, "--to", scarce, "--output", str(folder / "report.html")],
        ["export", "settlement_lines"],
        ["ui", inputs],
    ]
