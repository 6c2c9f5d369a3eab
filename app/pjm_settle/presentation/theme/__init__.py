"""What the report and the workbench share: their style sheet, their chart code, and how templates spell values."""

from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from importlib.resources import files
from pathlib import Path

import jinja2

from pjm_settle.analysis.common.names import node_label
from pjm_settle.basics.family_display import HEADINGS, title_of
from pjm_settle.basics.figures import money
from pjm_settle.basics.text import plain
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.basics.calendar import EASTERN, describe_days
from pjm_settle_transforms.basics.phrases import counted

FOLDER = Path(__file__).parent
PLOTLY = Path(str(files("plotly"))) / "package_data" / "plotly.min.js"


def dollars(amount: Decimal | None) -> str:
    return "" if amount is None else money(amount)


def number(value: int | Decimal) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value.normalize():,f}"


def eastern(moment: datetime | str) -> str:
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    return moment.astimezone(EASTERN).strftime("%Y-%m-%d %H:%M %Z")


def _days(days: Iterable[date]) -> str:
    return describe_days(days, most=12)


def set_up(environment: jinja2.Environment) -> None:
    """A misspelt name in a template is an error, and every value is escaped."""
    environment.autoescape = True
    environment.undefined = jinja2.StrictUndefined
    environment.trim_blocks = environment.lstrip_blocks = True
    filters: dict[str, Callable[..., str]] = {
        "money": dollars,
        "number": number,
        "counted": counted,
        "days": _days,
        "eastern": eastern,
        "node": node_label,
        "plain": plain,
        "item_title": title_of,
    }
    environment.filters |= filters
    environment.globals |= {"headings": HEADINGS, "product_version": __version__}
