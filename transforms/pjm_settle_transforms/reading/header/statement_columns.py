"""Names the columns of a statement in our own layout. Imports nothing heavy.

Its times are named as an input's are. Its amounts may stand in one column, in a column for each line item, or in a
column for each day.
"""

import re
from collections.abc import Collection, Sequence

from pjm_settle_transforms.reading import layouts
from pjm_settle_transforms.reading.header.column_keys import PeriodColumn, SeriesColumn
from pjm_settle_transforms.reading.header.column_names import NamedColumns, name_columns, without_unit_or_zone
from pjm_settle_transforms.reading.header.recognised import HELP_WITH_TIME
from pjm_settle_transforms.reading.layouts import STAMPS
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import squeeze

_TIMES = (*STAMPS, *HELP_WITH_TIME, "operating_day", "hour_ending", "minutes")
# The headings of the figures that stand beside a timed row's amount, the most exact first.
_FIGURES = {"price": "price", "mwh": "mwh", "kwh": "mwh", "mw": "mw", "kw": "mw"}
# PJM's number for a charge or a credit, which a description may follow. A spreadsheet may write it as 1,200 or 1200.0.
_PJM_NUMBER = re.compile(r"([12])[, ]?(\d{3})(?:\.0+)?(?:$|[\s:-]+[^\d\s:-])", re.ASCII)
_DAY_OF_THE_MONTH = re.compile(r"(?:day)?(0?[1-9]|[12]\d|3[01])", re.ASCII)

_Name = str | PeriodColumn | SeriesColumn | None


def pjm_number_in(heading: str) -> int | None:
    found = _PJM_NUMBER.match(heading.strip())
    return int(found[1] + found[2]) if found else None


def _has_times(named: NamedColumns) -> bool:
    return bool(named.periods or named.present & {*STAMPS} or {"operating_day", "hour_ending"} <= named.present)


def _with_times_named(cells: Sequence[str]) -> NamedColumns:
    """Names the columns strictly, unless only the looser aliases find a time or a day."""
    strict = name_columns(cells)
    if _has_times(strict):
        return strict
    if strict.present.isdisjoint(("operating_day", "month")):
        return name_columns(cells, leniently=True)
    # Beside a day or a month, `Start` and `End Date` give the billing period, and not the time of a row.
    loose = name_columns(["" if squeeze(cell) in ("start", "end") else cell for cell in cells], leniently=True)
    return loose if _has_times(loose) else strict


def _is_a_day(cell: str, has_month: bool) -> bool:
    day, clock = stamps.parse_stamp(cell.strip())
    is_a_date = bool(day.month_first or day.day_first) and clock.seconds == 0
    return is_a_date or (has_month and bool(_DAY_OF_THE_MONTH.fullmatch(squeeze(cell))))


def _amount_columns(cells: Sequence[str], names: list[_Name], line_items: Collection[str]) -> tuple[str, list[int]]:
    """Finds the columns that each hold the amounts of one day or one line item, and says which of the two it is."""
    free = [place for place, name in enumerate(names) if name is None and cells[place].strip()]
    if "amount" in names or any(isinstance(name, PeriodColumn) for name in names):
        return "", []
    if "line_item" not in names:
        known, numbers = set(map(squeeze, line_items)), {place: pjm_number_in(cells[place]) for place in free}
        ours = [n for n in free if squeeze(without_unit_or_zone(cells[n])) in known or str(numbers[n]) in known]
        # A heading such as 2024 is taken for a line number only beside a line item that we know.
        return "line_item", [place for place in free if place in ours or (ours and numbers[place])]
    if {"operating_day", *STAMPS}.isdisjoint(names):
        return "operating_day", [place for place in free if _is_a_day(cells[place], "month" in names)]
    return "", []


def name_statement_columns(cells: Sequence[str], line_items: Collection[str]) -> NamedColumns:
    """Names a header's columns. A column that is named for one of the `line_items` holds that item's amounts."""
    with_times = _with_times_named(cells)
    is_timed = _has_times(with_times)
    names: list[_Name] = []
    for strict, timed in zip(name_columns(cells).names, with_times.names, strict=True):
        if isinstance(timed, PeriodColumn) or timed in (_TIMES if is_timed else ("operating_day",)):
            names.append(timed)
        else:
            names.append(strict if strict in layouts.STATEMENT.columns else None)
    if is_timed:
        bare = [squeeze(without_unit_or_zone(cell)) for cell in cells]
        if "position_id" not in names and "resourceid" in bare:
            names[bare.index("resourceid")] = "position_id"
        for heading, name in _FIGURES.items():
            if name not in names and not (name == "mw" and "mwh" in names):
                names = [name if key == heading else given for key, given in zip(bare, names, strict=True)]
    if with_times.periods and "quantity" in with_times.names:
        names[list(with_times.names).index("quantity")] = "quantity"

    series_of, places = _amount_columns(cells, names, line_items)
    series: dict[str, dict[str, int]] = {}
    for place in places:
        label = without_unit_or_zone(cells[place]).strip()
        if label in series or any(cells[place].strip() == f"{other}.1" for other in series):
            raise Unreadable(f"the column {cells[place].strip()} appears twice. Add the two up, or remove the copy.")
        series[label], names[place] = {"amount": place}, SeriesColumn(place)
    return NamedColumns(cells, list(map(squeeze, cells)), names, {}, with_times.periods, series_of, series)
