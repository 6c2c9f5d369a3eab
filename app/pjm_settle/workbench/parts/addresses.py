"""Makes the addresses of pages, and reads the month or days from the current address.

Users' names go in the query and never in the path, because any character is safe in a query.
"""

from collections.abc import Iterable
from datetime import date

from flask import Response, redirect, request, url_for

from pjm_settle.workbench.app_state import app_state
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of, parse_month
from pjm_settle_engine.store.attempts import unsettled
from pjm_settle_transforms.basics.calendar import day_range, parse_day, today


def day(when: date) -> str:
    return url_for("month.day", day=when)


def lines(period: BillingPeriod, **chosen: object) -> str:
    """Links to the drill-down over a period. `chosen` may hold an account, item, day and position, and `by`."""
    days: dict[str, object] = {"month": period} if period.is_month else {"from": period.first, "to": period.last}
    return url_for("lines.drill_down", **days, **chosen)  # type: ignore[arg-type]


def explanation(when: date, account: str, position: str, item: str, version: int | None = None) -> str:
    return url_for("explanation.line", day=when, account=account, position=position, item=item, version=version)


def go_to(address: str) -> Response:
    """Redirects after a POST, so that reloading the page does not repeat the change."""
    return redirect(address, 303)  # type: ignore[return-value]


def months_of(days: Iterable[date]) -> list[BillingPeriod]:
    return sorted({month_of(when) for when in days})


def settled_months() -> list[BillingPeriod]:
    """Lists the months in which any day has been settled or attempted."""
    store = app_state().store
    return months_of([*store.days(), *unsettled(store)])


def asked_month(otherwise: Iterable[BillingPeriod] = ()) -> BillingPeriod:
    """Gives the month in the address. Failing that, the latest of `otherwise`, or else the latest month settled."""
    if text := request.values.get("month"):
        return parse_month(text)
    return max(list(otherwise) or months_of(app_state().store.days()) or settled_months() or [month_of(today())])


def asked_period() -> BillingPeriod:
    """Gives the days `from` and `to` in the address or form, or else the month that it asks for."""
    first, last = request.values.get("from"), request.values.get("to")
    if not first and not last:
        return asked_month()
    days = day_range(parse_day(first or last or ""), parse_day(last or first or ""))
    return BillingPeriod(days[0], days[-1])
