"""Puts the report together. Its tables are plain HTML, and the data for its charts and drill-down is packed inside."""

import base64
import gzip
import json
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
from duckdb import DuckDBPyConnection

from pjm_settle.analysis.common.totals import Totals, combined, totals_of_lines
from pjm_settle.basics.family_display import FAMILY_COLOURS, FAMILY_NAMES, FAMILY_TITLES, family_of, in_bill_order
from pjm_settle.basics.text import printable
from pjm_settle.presentation import theme
from pjm_settle.presentation.files import writing
from pjm_settle.report.audit import audit_tables, rulebooks_of, warnings_of
from pjm_settle.report.prices import choose_nodes, price_data
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.states import describe_stale, stale_reason
from pjm_settle_engine.store.tables import TABLES, quoted
from pjm_settle_transforms.basics.calendar import day_bounds, describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some

_ASSETS = Path(__file__).parent / "assets"


def write_report(
    store: Store, asked: Sequence[date], nodes: Sequence[int], path: Path, account: str | None = None
) -> list[str]:
    """Writes the report on each day's latest version. Returns the warnings that the top of the report also shows."""
    views = Views(store, store.select(asked[0], asked[-1]))
    days = [version.day for version in views.versions]
    if not days:
        held = f"It holds {describe_days(store.days())}." if store.days() else "Settle them with `run`."
        raise SettleError(f"{store.path} has no version of {describe_days(asked)}. {held}")
    absent = sorted(set(asked) - set(days))
    warnings = describe_stale(store, days)
    with writing(path, ".html", ".htm") as draft:
        page = _template().render(
            _contents(views, days, nodes, account),
            account=account,
            asked=asked,
            absent=absent,
            stale=[day for day in days if stale_reason(store, day)],
            stale_warnings=warnings,
        )
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
    if absent:
        warnings.append(f"Warning: the store has no version of {describe_days(absent)}. The report says so.")
    return warnings


def _contents(views: Views, days: list[date], asked_nodes: Sequence[int], account: str | None) -> dict[str, Any]:
    """Gathers the values that the template needs. `data` is what the scripts read."""
    with connection() as db:
        _create_views(db, views, account)
        accounts = totals_of_lines(db, "from settlement_lines")
        overall = combined(accounts)
        nodes, priced_nodes = choose_nodes(db, days, asked_nodes)
        data = {
            "days": [[str(day), *day_bounds(day)] for day in days],
            "accounts": [printable(totals.name) for totals in accounts],
            "families": [
                {"key": family, "name": FAMILY_TITLES[family], "colour": FAMILY_COLOURS[family]}
                for family in FAMILY_NAMES
            ],
            "familyOf": {item: family_of(item) for item in (*overall.on_bill, *overall.off_bill)},
            "lines": line_data(db, accounts, days),
            "prices": price_data(db, views, days, nodes),
        }
        tables = audit_tables(db)
    return tables | {
        "days": days,
        "accounts": accounts,
        "overall": overall,
        "nodes": nodes,
        "node_names": views.node_names(),
        "nodes_were_asked_for": bool(asked_nodes),
        "priced_nodes": priced_nodes,
        "manifests": views.manifests,
        "provisional": [
            day for day, manifest in zip(days, views.manifests, strict=True) if manifest.status == "provisional"
        ],
        "warnings": warnings_of(views.manifests),
        "rulebooks": rulebooks_of(views.manifests),
        # Base64 has no character that HTML acts on, so no name inside the data can break out of its element.
        "data": base64.b64encode(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)).decode(),
    }


def _create_views(db: DuckDBPyConnection, views: Views, account: str | None) -> None:
    """Creates a view of each table. For one account, the views keep only its rows and the prices at its nodes."""
    if account is not None:
        _require_account(views, account)
    own_nodes = []
    for name in TABLES:
        select = views.table(name)
        columns = db.sql(select).columns if account is not None else []
        if "account" in columns:
            select = f"select * from ({select}) where account = {quoted(str(account))}"
            own_nodes += [f"select {column} from {name}" for column in columns if column.endswith("pnode_id")]
        db.execute(f"create view {name} as {select}")
    if own_nodes:
        used = " union ".join(own_nodes)
        db.execute(
            f"create or replace view prices as select * from ({views.table('prices')}) where pnode_id in ({used})"
        )


def _require_account(views: Views, account: str) -> None:
    accounts = sorted({name for manifest in views.manifests for name in manifest.totals})
    if account not in accounts:
        known = f"Their accounts are {some(accounts, most=10)}." if accounts else "They have no lines at all."
        raise SettleError(f"Those days have no line for the account {account!r}. {known}")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(_ASSETS))
    theme.set_up(environment)
    environment.globals |= {
        "asset": lambda name: (_ASSETS / name).read_text(encoding="utf-8"),
        "shared": lambda name: (theme.FOLDER / name).read_text(encoding="utf-8"),
        "plotly": theme.PLOTLY.read_text(encoding="utf-8"),
        "in_bill_order": in_bill_order,
        "markets": {"da": "Day-ahead", "rt": "Real-time"},
    }
    return environment.get_template("report.html")


def line_data(db: DuckDBPyConnection, accounts: Sequence[Totals], days: Sequence[date]) -> list[list[Any]]:
    """Gives a row for each account, position and line item, with each day's cents as text so that they stay exact."""
    account_place = {totals.name: n for n, totals in enumerate(accounts)}
    day_place = {day: n for n, day in enumerate(days)}
    rows = []
    for account, position, item, on_pjm_bill, on_days, amounts in db.execute(
        """select account, position_id, line_item, on_pjm_bill,
            list(operating_day), list((amount::decimal(38, 2) * 100)::bigint)
        from settlement_lines group by all order by 1, 2, 3, 4"""
    ).fetchall():
        cents = [""] * len(days)
        for day, amount in zip(on_days, amounts, strict=True):
            cents[day_place[day]] = str(amount)
        rows.append([account_place[account], position, item, int(on_pjm_bill), ",".join(cents)])
    return rows
