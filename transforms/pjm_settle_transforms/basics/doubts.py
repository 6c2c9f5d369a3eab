"""Every doubt, with its cause and cure. The warnings, the `doubts` table and the manual follow from here.

A doubt leaves the amounts alone and makes the day provisional. It never looks at later days, and is raised only
where it could change that day's money. Imports nothing heavy.
"""

from dataclasses import dataclass
from typing import Literal

Root = Literal["absent", "guessed", "implausible", "not final"]


@dataclass(frozen=True)
class Doubt:
    """A kind of doubt. `root` groups the doubts in the manual."""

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
    "Add the day's schedule, or a row of 0 MW for each hour if nothing cleared day-ahead.",
)
MISSING_HOURS = _declare(
    "missing_hours",
    "absent",
    "A schedule, award or bilateral has every hour but one; a load's schedule has only some hours; a running "
    "generator's schedule breaks off; a day-ahead award has no real-time row; a row of regulation or of a "
    "bilateral has no MW; or a load has reconciled_mw for only some hours.",
    "Add the missing rows, with 0 MW where there was nothing.",
)
MISSING_TELEMETRY = _declare(
    "missing_telemetry",
    "absent",
    "A generator's hourly reading is not 0, and was kept flat because neither its telemetry nor its state estimator "
    "has all twelve values of the hour, although it has some value of either on that day.",
    "Add the hour's twelve five-minute values of telemetry_mw or state_estimator_mw. If PJM had none either, accept "
    "this doubt in pjm-settle.toml.",
)
LEFT_OUT = _declare(
    "left_out",
    "absent",
    "A listed generator or load has no rows; an assessed generator is committed for other delivery years only; an ARR "
    "has no price; a correction drops the price of an FTR or a commitment, or one of a hedge's two blocks of hours; a "
    "bilateral has a price in only some hours; a meter lacks a channel that its kind of resource uses; or the day has "
    "nothing to settle.",
    "Add what is missing, with 0 if there was nothing. Give a resource that has left a last_day.",
)
IGNORED_COLUMN = _declare(
    "ignored_column",
    "absent",
    "A file has a column that was not used, and that looks as if it would change an amount.",
    "Say what the column is with rename in pjm-settle.toml, or list it under ignore there.",
)
UNREAD_TABLE = _declare(
    "unread_table",
    "absent",
    "A sheet or text file that was not read has a column of times, some on this day, and a column of numbers.",
    "If it holds inputs, give it the header of one of the input tables. If not, give it skip = true in "
    "pjm-settle.toml.",
)
NO_COMPONENTS = _declare(
    "no_components",
    "absent",
    "An LMP that is used has no congestion or loss price, so all of it was settled as energy.",
    "Download the prices with their congestion and loss columns.",
)
MISSING_FUEL = _declare(
    "missing_fuel",
    "absent",
    "An hour that is priced on the supply curve has no generation for a fuel that other hours of its day have.",
    "Download gen_by_fuel again, or add a row of 0 MW if that fuel made nothing.",
)
EMPTY_OFFER = _declare(
    "empty_offer",
    "absent",
    "A generator is made whole for an hour whose economic offer has no points, so its energy seems to cost $0.",
    "Fill in the offer's mw1 and bid1, and its further points. If the energy is free, give a bid1 of 0.",
)
NO_BONUS_RATE = _declare(
    "no_bonus_rate",
    "absent",
    "A generator made more than was expected in an assessment interval that has no bonus rate.",
    "Add PJM's rate in the column bonus_rate, or use --whole-market if the inputs hold every generator.",
)
FTR_ZONE_PRICE = _declare(
    "ftr_zone_price",
    "absent",
    "An FTR ends at a zone or residual aggregate, which PJM prices with other weights, and has no FTR price there.",
    "Add a file of time, pnode_id and ftr_congestion_price for those hours.",
)
MISSING_RATE = _declare(
    "missing_rate",
    "absent",
    "A row's rate is empty; an hour has no rate for a line item and zone that an earlier hour has; a load's zone lacks "
    "a rate that other zones have; a rate would charge a load whose daily MW has lapsed or was never given; or no rate "
    "uses a daily MW.",
    "Add the missing row, with 0 if nothing is owed.",
)
NO_ZONE = _declare(
    "no_zone",
    "absent",
    "A rate is given by zone or by region, and a load that it would charge has no zone, or no region.",
    "Give the load its zone and region in the resources table.",
)

HOURLY_PRICES = _declare(
    "hourly_prices",
    "guessed",
    "An hourly real-time price multiplies MW that vary within its hour, or one hour has both five-minute and hourly "
    "prices in use.",
    "Add PJM's five-minute prices for all of each such hour.",
)
HOURLY_CORRECTION = _declare(
    "hourly_correction",
    "guessed",
    "A row stamped on the hour, in a file that does not give its length, replaces shorter readings.",
    "Add a column named minutes, with 5 if the row corrects one interval, or 60 if it corrects the whole hour.",
)
UNCERTAIN_STEP = _declare(
    "uncertain_step",
    "guessed",
    "The stamps of a series, or of a day's assessment intervals, all fall on the hour, half hour or quarter hour, and "
    "each row was read as five minutes.",
    "Add a column named minutes that gives each row's length.",
)
GUESSED_FEED = _declare(
    "guessed_feed",
    "guessed",
    "A price whose feed was told from its columns beats a different price from a named feed; or a file with the "
    "unverified feed's columns is named for a verified one.",
    "Put the right feed's name, such as rt_fivemin_hrl_lmps, in the file's name.",
)
FILE_DISAGREES = _declare(
    "file_disagrees",
    "guessed",
    "A file says something that contradicts how it was read: a unit, a time zone, an hour ending, an FTR's period or "
    "the direction of flow. Or its entry in pjm-settle.toml was written for a file with other headings.",
    "Correct the file, or its [[files]] entry in pjm-settle.toml. If it was read rightly, list the column that "
    "disagrees under ignore there.",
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
    "If the rows are two meters, rename that column meter_id. If they are two bids, add them up. If one is a copy, "
    "remove it.",
)
ESTIMATED_ZONE_PRICE = _declare(
    "estimated_zone_price",
    "guessed",
    "A zone or residual aggregate has a real-time price from a feed other than a settlement one.",
    "Add the prices of rt_fivemin_mnt_lmps, which is the feed on which PJM settles a zone.",
)
SHORTENED_TERM = _declare(
    "shortened_term",
    "guessed",
    "An FTR's higher version covers only part of its term. Either it starts with the term and has ended, so the lower "
    "version was taken to hold after that; or it keeps the whole term's auction price.",
    "Remove the lower version if the term was wrong. If not, give the rest of the term the higher version too.",
)
ESTIMATED_READS = _declare(
    "estimated_reads",
    "guessed",
    "A meter file calls a reading estimated, or gives it a quality or status that is not plainly good.",
    "Add the final readings when they come, with a higher version.",
)
RULE_OUTDATED = _declare(
    "rule_outdated",
    "guessed",
    "A line item is settled on a day for which its rule is known to have changed. The manual's list of line items "
    "gives the dates.",
    "Check the amount against PJM's bill, and accept this doubt in pjm-settle.toml if the two agree.",
)
SPLIT_ACCOUNT = _declare(
    "split_account",
    "guessed",
    "Two accounts differ only in letter case, spacing or punctuation, and were billed apart.",
    "Spell the account the same way in every file.",
)
SHARED_ID = _declare(
    "shared_id",
    "guessed",
    "A bilateral has the id of a resource in the same account, so the lines of the two were added together.",
    "Give the bilateral a contract_id of its own.",
)

IMPLAUSIBLE_MW = _declare(
    "implausible_mw",
    "implausible",
    "A resource's MW have a size, a sign or a shape that no such resource has, or a reading is an error code.",
    "Check the unit, the sign and the readings.",
)
IMPLAUSIBLE_RATE = _declare(
    "implausible_rate",
    "implausible",
    "A rate, strike or price that you gave is about a hundred times its usual size, or a hundredth of it, as when a "
    "year's rate is given for a day, or a price per kWh for one per MWh.",
    "Check the rate's unit.",
)
SAME_NODE = _declare(
    "same_node",
    "implausible",
    "An FTR, a wheel or an up-to-congestion has one node as both its source and its sink.",
    "Correct the source or the sink.",
)
BAD_ROW_PASSED_OVER = _declare(
    "bad_row_passed_over",
    "implausible",
    "A bad price row, which would have counted, gave way to a sound one from another feed.",
    "Correct the bad row, or download its file again. If PJM's own feed is wrong, accept this doubt in "
    "pjm-settle.toml.",
)

UNDECLARED_EVENT = _declare(
    "undeclared_event",
    "not final",
    "Real-time prices are missing, and were priced as a suspension that nobody declared.",
    "If PJM did publish those prices, download them again. If PJM suspended the market, declare the suspension in a "
    "file of market, start_ept and end_ept.",
)
CARRIED_PRICE = _declare(
    "carried_price",
    "not final",
    "A real-time price was carried over a short gap.",
    "Download the day's prices again, to see whether PJM has filled the gap.",
)
UNVERIFIED_PRICE = _declare(
    "unverified_price",
    "not final",
    "A price comes from the unverified feed.",
    "Download the day's prices again once PJM has verified them.",
)
SUPERSEDED_PRICE = _declare(
    "superseded_price",
    "not final",
    "A price has only rows that PJM marks as superseded.",
    "Download the day's prices again, to get the rows that replaced these.",
)
UNVERIFIED_LOAD = _declare(
    "unverified_load",
    "not final",
    "PJM has not verified a load area's metered load.",
    "Download hrl_load_metered again once PJM has verified it.",
)
PENDING_COST = _declare(
    "pending_cost",
    "not final",
    "A generator is made whole on its offer cost, which has not been verified.",
    "Once the cost is verified, add a row of operating_day, resource_id and verified_cost, and run the day again.",
)
