"""Puts the report together: tables as plain HTML, and the drill-down's and charts' data compressed beside them."""

import base64
import gzip
import json
from collections.abc import Callable, Sequence
from datetime import date, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from pjm_settle.kinds import COLOURS, HEADINGS, KINDS
from pjm_settle.output import writing
from pjm_settle.report.audit import audit_tables, rulebooks_of, warnings_of
from pjm_settle.report.prices import choose_nodes, price_data
from pjm_settle.report.totals import account_totals, line_data
from pjm_settle.terminal import money, plain
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.tables import LINE_ITEMS, TABLES
from pjm_settle_engine.store.views import Views, connection
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.calendar import EASTERN, day_bounds, describe_days
from pjm_settle_transforms.errors import SettleError

_ASSETS = Path(__file__).parent / "assets"


def write_report(store: Store, asked: Sequence[date], nodes: Sequence[int], path: Path) -> list[date]:
    """Returns the days asked for that have no version."""
    views = Views(store, store.select(asked[0], asked[-1]))
    days = [version.day for version in views.versions]
    if not days:
        held = f"It holds {describe_days(store.days())}." if store.days() else "Settle them with `run`."
        raise SettleError(f"{store.path} has no version of {describe_days(asked)}. {held}")
    absent = sorted(set(asked) - set(days))
    with writing(path, ".html", ".htm") as draft:
        page = _template().render(_contents(views, days, nodes), asked=asked, absent=absent)
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
    return absent


def _contents(views: Views, days: list[date], asked_nodes: Sequence[int]) -> dict[str, Any]:
    with connection() as db:
        for name in TABLES:
            db.execute(f"create view {name} as {views.table(name)}")
        accounts, overall = account_totals(db)
        nodes, priced_nodes = choose_nodes(db, days, asked_nodes)
        data = {
            "days": [[str(day), *day_bounds(day)] for day in days],
            "accounts": [plain(totals.name) for totals in accounts],
            "kinds": [{"key": kind, "name": HEADINGS[kind], "colour": COLOURS[kind]} for kind in KINDS],
            "kindOf": LINE_ITEMS,
            "lines": line_data(db, accounts, days),
            "prices": price_data(db, days, nodes),
        }
        tables = audit_tables(db)
    return tables | {
        "days": days,
        "accounts": accounts,
        "overall": overall,
        "nodes": nodes,
        "nodes_were_asked_for": bool(asked_nodes),
        "priced_nodes": priced_nodes,
        "manifests": views.manifests,
        "provisional": [day for day, m in zip(days, views.manifests, strict=True) if m.status == "provisional"],
        "warnings": warnings_of(views.manifests),
        "rulebooks": rulebooks_of(views.manifests),
        # Base64 holds no character that HTML reads, whatever the names inside it.
        "data": base64.b64encode(gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 6, mtime=0)).decode(),
    }


def _eastern(moment: datetime | str) -> str:
    moment = datetime.fromisoformat(moment) if isinstance(moment, str) else moment
    return moment.astimezone(EASTERN).strftime("%Y-%m-%d %H:%M %Z")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Callable[[Any], str]] = {
        "money": lambda amount: "" if amount is None else money(amount),
        "number": lambda value: f"{value:,}" if isinstance(value, int) else f"{value.normalize():,f}",
        "days": lambda days: describe_days(days, most=12),
        "eastern": _eastern,
        "plain": plain,
    }
    environment.filters |= filters
    environment.globals |= {
        "asset": lambda name: (_ASSETS / name).read_text(encoding="utf-8"),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        "line_items": LINE_ITEMS,
        "headings": HEADINGS,
        "markets": {"da": "Day-ahead", "rt": "Real-time"},
        "product_version": __version__,
    }
    return environment.get_template("report.html")
