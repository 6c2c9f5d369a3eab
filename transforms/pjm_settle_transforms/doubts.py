"""Every doubt, with its cause and cure. The warnings, the `doubts` table and the manual follow from here.

A doubt leaves the amounts alone and makes the day provisional. It never looks at later days, and is raised only
where it could change that day's money. Imports nothing heavy.
"""

from dataclasses import dataclass
from typing import Literal

Root = Literal["absent", "guessed", "implausible", "not final"]


@dataclass(frozen=True)
class Doubt:
    code: str
    root: Root
    cause: str
    # A message ends with this cure, unless the code that raises the doubt gives one for that very case.
    cure: str


@dataclass(frozen=True)
class RaisedDoubt:
    """A doubt on one day. The message gives the evidence, and ends with the cure."""

    code: str
    message: str
    # pjm-settle.toml accepts the doubt, so it warns and leaves the day firm.
    accepted: bool
    # The sorted ids of every resource or position that the doubt is about. A doubt about a price has none.
    about: tuple[str, ...] = ()
    # Why the doubt is accepted, if the entry in pjm-settle.toml says.
    reason: str | None = None

    def __post_init__(self) -> None:
        # A doubt that is read back from JSON has a list here.
        object.__setattr__(self, "about", tuple(sorted(set(self.about))))

    @property
    def warning(self) -> str:
        return f"{self.code}{' (accepted)' if self.accepted else ''}: {self.message}"


DOUBTS: dict[str, Doubt] = {}


def _declare(code: str, root: Root, cause: str, cure: str) -> Doubt:
    DOUBTS[code] = Doubt(code, root, cause, cure)
    return DOUBTS[code]


NO_SCHEDULE = _declare(
    "no_schedule",
    "absent",
    "The portfolio, or one load, has meter rows and no day-ahead row, although one of the seven days before has.",
    "Add the schedule, or a row of 0 MW for each hour if there was none.",
)
MISSING_HOURS = _declare(
    "missing_hours",
    "absent",
    "A schedule, award or bilateral has every hour but one; a load's schedule has only some hours; a running "
    "generator's schedule breaks off; or a day-ahead award has no real-time row.",
    "Add the missing rows, with 0 MW where there was nothing.",
)
LEFT_OUT = _declare(
    "left_out",
    "absent",
    "A listed generator or load has no rows; an assessed generator is committed for other delivery years only; an ARR "
    "has no price; or the day has nothing to settle.",
    "Add the rows, with 0 MW if there was nothing, or give the resource a first_day or last_day.",
)
IGNORED_COLUMN = _declare(
    "ignored_column",
    "absent",
    "An optional column that changes money took its default, beside an ignored one that may be it.",
    "Rename the column if it is that one. If not, remove it, or add the optional column.",
)
UNREAD_TABLE = _declare(
    "unread_table",
    "absent",
    "A sheet or text file that was passed over has a column of times, some on this day, and one of numbers.",
    "Give it a known header, or skip it in pjm-settle.toml.",
)
NO_COMPONENTS = _declare(
    "no_components",
    "absent",
    "A price that is used has no congestion or loss, so the split between line items is unknown.",
    "Download the prices with their congestion and loss columns.",
)
MISSING_FUEL = _declare(
    "missing_fuel",
    "absent",
    "An hour on the supply curve lacks a fuel that other hours of its day have.",
    "Download gen_by_fuel again, or add a row of 0 MW.",
)
NO_BONUS_RATE = _declare(
    "no_bonus_rate",
    "absent",
    "A generator made more than was expected in an assessment interval that has no bonus rate.",
    "Supply PJM's rate, or use --whole-market if the inputs hold every generator.",
)
FTR_ZONE_PRICE = _declare(
    "ftr_zone_price",
    "absent",
    "An FTR ends at a zone or residual aggregate, which PJM prices with other weights, and has no FTR price there.",
    "Add the node's ftr_congestion_price.",
)
MISSING_RATE = _declare(
    "missing_rate",
    "absent",
    "An hour has no rate for a line item and zone that an earlier hour has; or no rate uses a daily MW.",
    "Add the rate, or a rate of 0 if it has ended.",
)
NO_ZONE = _declare(
    "no_zone",
    "absent",
    "A load has neither a zone nor a region, and a rate that would charge it is given only by zone.",
    "Give the load its zone and region in the resources table.",
)

HOURLY_PRICES = _declare(
    "hourly_prices",
    "guessed",
    "An hourly real-time price multiplies MW that vary within its hour, or one hour has both five-minute and hourly "
    "prices in use.",
    "Add five-minute prices for the whole hour.",
)
HOURLY_CORRECTION = _declare(
    "hourly_correction",
    "guessed",
    "A row stamped on the hour, in a file that does not give its length, replaces shorter readings.",
    "Add a column minutes: 5 if it corrects one interval, or 60 if the whole hour.",
)
UNCERTAIN_STEP = _declare(
    "uncertain_step",
    "guessed",
    "A series' stamps all fall on the hour, half hour or quarter hour, and were read as five minutes each.",
    "Add a column minutes that gives each row's length.",
)
GUESSED_FEED = _declare(
    "guessed_feed",
    "guessed",
    "A price whose feed was told from its columns beats a different price from a named feed; or a file with the "
    "unverified feed's columns is named for a verified one.",
    "Put the right feed's name, such as rt_fivemin_hrl_lmps, in the file's name.",
)
ODD_OFFSET = _declare(
    "odd_offset",
    "guessed",
    "A column that is named as Eastern time has an offset that Eastern does not have on that date.",
    "Correct or remove the offsets, or give the times in UTC.",
)
COLLAPSED_ROWS = _declare(
    "collapsed_rows",
    "guessed",
    "Two rows of your own MW are equal but for an ignored column, and count once. They may be two meters or two bids.",
    "Name that column meter_id if they are two meters, add them up if two bids, or else remove one.",
)
ESTIMATED_ZONE_PRICE = _declare(
    "estimated_zone_price",
    "guessed",
    "A zone or residual aggregate has a real-time price from a feed other than a settlement one.",
    "Add rt_fivemin_mnt_lmps, on which PJM settles.",
)
SHORTENED_TERM = _declare(
    "shortened_term",
    "guessed",
    "An FTR's higher version starts with it and has ended, so the lower one was taken to hold after that.",
    "Remove the lower version if the term was wrong. If not, give the rest of the term the higher version too.",
)
ESTIMATED_READS = _declare(
    "estimated_reads",
    "guessed",
    "A meter file calls a reading estimated.",
    "Add the final readings when they come.",
)

IMPLAUSIBLE_MW = _declare(
    "implausible_mw",
    "implausible",
    "Metered and scheduled MWh differ a hundredfold; a generator passes 5,000 MW or a load 200,000; a load reads 0 for "
    "six scheduled hours running; a day is negative for a load, a virtual or a generator scheduled to produce; or a "
    "reading is an error code.",
    "Check the unit, the sign and the readings.",
)
IMPLAUSIBLE_RATE = _declare(
    "implausible_rate",
    "implausible",
    "A rate that you gave is a hundred times its usual size, as Net CONE is when given for a year.",
    "Check its unit.",
)
BAD_ROW_PASSED_OVER = _declare(
    "bad_row_passed_over",
    "implausible",
    "A bad price row, which would have counted, gave way to a sound one from another feed.",
    "Correct the row, or download its file again.",
)

UNDECLARED_EVENT = _declare(
    "undeclared_event",
    "not final",
    "Real-time prices are missing, and were priced as a suspension that nobody declared.",
    "If PJM did publish them, download them again; if not, declare the suspension.",
)
CARRIED_PRICE = _declare(
    "carried_price",
    "not final",
    "A real-time price was carried over a short gap.",
    "Download the prices again.",
)
UNVERIFIED_PRICE = _declare(
    "unverified_price",
    "not final",
    "A price comes from the unverified feed.",
    "Download them again later.",
)
SUPERSEDED_PRICE = _declare(
    "superseded_price",
    "not final",
    "A price has only superseded rows.",
    "Download them again later.",
)
UNVERIFIED_LOAD = _declare(
    "unverified_load",
    "not final",
    "PJM has not verified a load area's metered load.",
    "Download hrl_load_metered again later.",
)
PENDING_COST = _declare(
    "pending_cost",
    "not final",
    "A generator is made whole on its offer cost, which has not been verified.",
    "Supply verified costs, and run the day again.",
)
