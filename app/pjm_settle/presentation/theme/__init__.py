"""The look that the report and the workbench share.

theme.css is the style sheet, and charts.js draws the charts. This module sets up the templates' filters.
"""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from importlib.resources import files
from pathlib import Path

import jinja2

from pjm_settle.analysis.common.names import node_label
from pjm_settle.basics.family_display import FAMILY_TITLES, item_title
from pjm_settle.basics.figures import dollars, exact_dollars, figure
from pjm_settle.basics.text import eastern, printable
from pjm_settle.presentation.tables import TotalsTable
from pjm_settle_engine.version import __version__
from pjm_settle_transforms.basics.calendar import describe_days
from pjm_settle_transforms.basics.phrases import counted

FOLDER = Path(__file__).parent
PLOTLY = Path(str(files("plotly"))) / "package_data" / "plotly.min.js"


def _dollars_or_nothing(amount: Decimal | None) -> str:
    return "" if amount is None else dollars(amount)


def _days(days: Iterable[date]) -> str:
    return describe_days(days, most=12)


def set_up(environment: jinja2.Environment) -> None:
    """Adds our filters to a Jinja environment, escapes every value, and makes a misspelt name an error."""
    environment.autoescape = True
    environment.undefined = jinja2.StrictUndefined
    environment.trim_blocks = environment.lstrip_blocks = True
    filters: dict[str, Callable[..., str]] = {
        "dollars": _dollars_or_nothing,
        "exact_dollars": exact_dollars,
        "number": figure,
        "counted": counted,
        "days": _days,
        "eastern": eastern,
        "node": node_label,
        "printable": printable,
        "item_title": item_title,
    }
    environment.filters |= filters
    environment.globals |= {
        "family_titles": FAMILY_TITLES,
        "totals_columns": TotalsTable,
        "product_version": __version__,
    }
