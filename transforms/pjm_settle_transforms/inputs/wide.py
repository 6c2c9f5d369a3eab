"""One row a day, with columns HE1 to HE24, as one row an hour."""

import re

import numpy as np

from pjm_settle_kernels import decimals
from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.inputs import eastern
from pjm_settle_transforms.inputs.cells import Coded, Numbers
from pjm_settle_transforms.inputs.dates import NONE, Dates
from pjm_settle_transforms.inputs.frames import Frame
from pjm_settle_transforms.inputs.layouts import HOUR_COLUMNS, Layout, squeeze
from pjm_settle_transforms.inputs.results import Unreadable

_WORDS = {
    "da_mw": r"da|day ?ahead",
    "meter_mw": r"meters?|metered",
    "dispatch_mw": r"dispatch(ed)?",
    "excused_mw": r"excused",
    "da_reserve_mw": r"da|day ?ahead",
    "rt_reserve_mw": r"rt|real ?time",
}


def _quantity_in(text: str, choices: tuple[str, ...]) -> str:
    words = re.sub(r"[^a-z]+", " ", text.lower())
    if re.search(r"\b(kwh?|prices?|lmps?)\b", words) or ("reserve" in words and "da_mw" in choices):
        return ""
    named = [name for name in choices if squeeze(text) == squeeze(name) or re.search(rf"\b({_WORDS[name]})\b", words)]
    return named[0] if len(named) == 1 else ""


def _quantities(frame: Frame, choices: tuple[str, ...]) -> Coded:
    """What each row's hours hold: by its `quantity` column, else by the sheet's or file's name."""
    if len(choices) == 1:
        return Coded(np.zeros(len(frame), np.int32), list(choices))
    if "quantity" in frame:
        return frame.cells("quantity").recode(lambda text: _quantity_in(text, choices))
    for name in frame.sheet.names:
        if quantity := _quantity_in(name, choices):
            frame.note(f"{quantity}, told by the name")
            return Coded(np.zeros(len(frame), np.int32), [quantity])
    raise Unreadable(
        f"nothing says what the columns HE1 to HE24 hold. "
        f"Add a column `quantity` with {' or '.join(choices)} in each row."
    )


def _stacked(columns: list[Numbers]) -> Numbers:
    """Row by row, and within a row column by column."""
    values = np.stack([column.values for column in columns], 1).ravel()
    states = np.stack([column.states for column in columns], 1).ravel()
    codes: list[np.ndarray] = []
    texts: list[str] = []
    for column in columns:
        coded = column.texts or Coded.empty(len(column.values))
        codes.append(coded.codes + len(texts))
        texts += coded.values
    return Numbers(values, states, columns[0].places, Coded(np.stack(codes, 1).ravel(), texts))


def one_row_an_hour(frame: Frame, layout: Layout) -> Frame:
    frame.note("one row a day")
    quantities = _quantities(frame, layout.wide)
    message = f"quantity is not {' or '.join(layout.wide)}. Write one of them."
    frame.faults.mark(quantities.blank, message, frame.cells("quantity").found)
    days = Dates(frame).days("operating_day")
    first_pass, second_pass, _ = eastern.from_wall(days * eastern.PER_DAY + PER_HOUR)
    long = (first_pass != second_pass) & (days != NONE)
    short = eastern.from_wall(days * eastern.PER_DAY + 2 * PER_HOUR)[2]
    if "HE2*" not in frame:
        message = "the day has 25 hours, and the file has no column HE2*. Add it, for the repeated hour."
        frame.faults.mark(long, message, frame.cells("operating_day").found)
    hours = [name for name in HOUR_COLUMNS if name in frame]
    # Templates fill the hours that a day does not have with 0.
    for name, absent in (("HE2*", ~long), ("HE3", short), ("HE25", ~long)):
        if column := frame.numeric.get(name):
            column.states[absent & (column.values == 0) & (column.states < decimals.BLANK)] = decimals.BLANK
    stacked = _stacked([frame.numeric.pop(name) for name in hours])
    kept = np.flatnonzero(~stacked.blank | np.repeat(frame.ragged, len(hours)))
    rows, hour = np.divmod(kept, len(hours))
    frame, stacked, quantities = frame.take(rows), stacked.take(kept), quantities.take(rows)
    frame.coded["hour_ending"] = Coded(hour.astype(np.int32), [name.removeprefix("HE") for name in hours])
    frame.coded["minutes"] = Coded(np.zeros(len(frame), np.int32), ["60"])
    for name in layout.wide:
        # A row of no known quantity is a bad row of each.
        wanted = quantities.where({name, ""}.__contains__)
        if wanted.any() or (name == layout.wide[0] and not len(frame)):
            states = np.where(wanted, stacked.states, np.uint8(decimals.BLANK))
            frame.numeric[name] = Numbers(stacked.values, states, stacked.places, stacked.texts)
    return frame
