"""The user's own input tables that several families share: resources, their MW, and bilaterals.

Imports nothing heavy.
"""

from pjm_settle_transforms.basics.terms import MARKETS, RESOURCE_KINDS, TWO_NODE_KINDS
from pjm_settle_transforms.tables.declarations import (
    LATER_VERSION,
    MINUTES,
    TERM_RUNS_FORWARD,
    VERSION,
    Choice,
    Column,
    Date,
    Flag,
    InputTable,
    Mw,
    Node,
    Price,
    Ratio,
    RowRule,
    SignedMw,
    Step,
    Template,
    Text,
)
from pjm_settle_transforms.tables.market_tables import METERED_LOAD

RESOURCES = InputTable(
    "resources",
    "resources",
    (
        Text("resource_id"),
        Text("account"),
        Choice("kind", choices=RESOURCE_KINDS),
        Node("pnode_id"),
        Text("load_area", optional=True, upper_case=True),
        Date("first_day", optional=True, added_later=True),
        Date("last_day", optional=True, added_later=True),
        Text("zone", optional=True, upper_case=True, added_later=True),
        Choice("region", choices=("east", "west"), optional=True, added_later=True),
        Node("sink_pnode_id", optional=True, added_later=True),
        Flag("includes_losses", default=False, added_later=True),
        Flag("pool_scheduled", default=False, added_later=True),
        LATER_VERSION,
    ),
    key=("resource_id",),
    position="resource_id",
    accounts=("account",),
    rules=(
        RowRule(
            "load_area is given for a resource that is not a load. Empty it, or correct the kind.",
            lambda frame: frame["load_area"].notna() & (frame["kind"] != "load"),
            ("load_area",),
        ),
        RowRule(
            "a wheel or up_to_congestion needs a sink_pnode_id. Add it, or correct the kind.",
            lambda frame: frame["kind"].isin(TWO_NODE_KINDS) & frame["sink_pnode_id"].isna(),
            ("kind",),
        ),
        TERM_RUNS_FORWARD,
    ),
    template=Template(
        "resources.csv",
        {
            "resource_id": "UNIT-7",
            "account": "Alder Power",
            "kind": "generator",
            "pnode_id": "51288",
            "load_area": "",
        },
        f"`kind` is one of {', '.join(RESOURCE_KINDS)}. A load with a `load_area` is metered by hrl_load_metered.",
    ),
)

SCHEDULES = InputTable(
    "schedules",
    "quantities",
    (MINUTES, Text("resource_id"), SignedMw("mw", called="da_mw"), VERSION),
    Step.DAY_AHEAD,
    key=("resource_id",),
    value="mw",
    known_as="da|day ?ahead",
    holds_energy=True,
    settles=True,
    template=Template(
        "quantities.csv",
        {
            "datetime_beginning_ept": "2024-07-16 13:00",
            "resource_id": "UNIT-7",
            "da_mw": "100",
            "meter_mw": "98.5",
            "dispatch_mw": "100",
            "excused_mw": "",
            "version": "",
        },
        "Every 5, 15, 30 or 60 minutes. An empty cell is no value, not zero. A correction is a row with a higher "
        "`version`.",
    ),
)

METERS = InputTable(
    "meters",
    "quantities",
    (
        MINUTES,
        Text("resource_id"),
        SignedMw("mw", called="meter_mw"),
        VERSION,
        Text("meter_id", optional=True, added_later=True),
    ),
    Step.SERIES,
    key=("resource_id", "meter_id"),
    value="mw",
    known_as="meters?|metered|usage|consumption",
    holds_energy=True,
    settles=True,
)

# Neither channel is ever negative. A channel is empty only if its file has no column for it.
METER_CHANNELS = InputTable(
    "meter_channels",
    "quantities",
    (
        MINUTES,
        Text("resource_id"),
        Mw("injection_mw", optional=True),
        Mw("withdrawal_mw", optional=True),
        VERSION,
        Text("meter_id", optional=True),
        # 1 if the file's headings, such as Delivered and Received, tell the direction only for a load.
        Column("for_a_load", "small"),
    ),
    Step.SERIES,
    key=("resource_id", "meter_id"),
    value="injection_mw",
    second_value="withdrawal_mw",
    joined_later=True,
    holds_energy=True,
    settles=True,
    template=Template(
        "meter_channels.csv",
        {
            "datetime_beginning_ept": "2024-07-16 13:00",
            "resource_id": "BATTERY-1",
            "injection_mw": "0",
            "withdrawal_mw": "12.5",
        },
        "A meter with two channels, in place of `meter_mw`: a battery's discharge and charge, or what a site with "
        "solar panels sends back and takes.",
    ),
)


def _shaping_series(name: str, known_as: str, template: Template | None = None) -> InputTable:
    """Declares five-minute MW by which a generator's hourly reading is shaped."""
    columns = (Text("resource_id"), SignedMw("mw", called=f"{name}_mw"), VERSION)
    return InputTable(
        name,
        "quantities",
        columns,
        Step.FIVE_MINUTES,
        key=("resource_id",),
        value="mw",
        known_as=known_as,
        joined_later=True,
        holds_energy=True,
        template=template,
    )


TELEMETRY = _shaping_series(
    "telemetry",
    "telemetry|telemetered|scada",
    Template(
        "telemetry.csv",
        {
            "datetime_beginning_ept": "2024-07-16 13:05",
            "resource_id": "UNIT-7",
            "telemetry_mw": "97.2",
            "state_estimator_mw": "96.8",
        },
        "One row for every five minutes. Either series shapes the hourly `meter_mw` of a generator or storage, by a "
        "rule that is unconfirmed. Neither stands in for a meter.",
    ),
)
STATE_ESTIMATOR = _shaping_series("state_estimator", "state ?estimator")
# The earlier series wins a tie.
SHAPING_SERIES = (TELEMETRY, STATE_ESTIMATOR)
# An hour stays flat if its series is further from the reading than both of these.
LARGEST_GAP_MW, LARGEST_GAP_PERCENT = 10, 20

LOSS_FACTORS = InputTable(
    "loss_factors",
    "loss factors",
    (Text("zone", upper_case=True), Ratio("loss_factor", high=0.2), VERSION),
    Step.HOUR,
    key=("zone",),
    value="loss_factor",
    template=Template(
        "loss_factors.csv",
        {"datetime_beginning_ept": "2024-07-16 13:00", "zone": "COMED", "loss_factor": "0.021"},
        "One row for each hour, for the zone of each load that has `includes_losses`.",
    ),
)

# A `da` row may be repeated on five-minute rows, as a schedule may.
BILATERALS = InputTable(
    "bilaterals",
    "bilaterals",
    (
        Text("contract_id"),
        Text("seller"),
        Text("buyer"),
        Choice("market", choices=MARKETS),
        Node("pnode_id"),
        Mw("mw"),
        Price("contract_price", optional=True, usual=50, least=2),
        VERSION,
    ),
    Step.HOUR,
    key=("contract_id", "market"),
    value="mw",
    holds_energy=True,
    if_value_is_empty="missing_hours",
    position="contract_id",
    accounts=("seller", "buyer"),
    settles=True,
    template=Template(
        "bilaterals.csv",
        {
            "datetime_beginning_ept": "2024-07-16 13:00",
            "contract_id": "B1",
            "seller": "Alder Power",
            "buyer": "Cedar Retail",
            "pnode_id": "51288",
            "market": "da",
            "mw": "25",
            "contract_price": "41.25",
        },
        "One row for each hour. `market` is da or rt. `contract_price` may be empty.",
    ),
)

PORTFOLIO_TABLES = (RESOURCES, SCHEDULES, METERS, METER_CHANNELS, *SHAPING_SERIES, LOSS_FACTORS, BILATERALS)
# The tables from which each resource's day-ahead and real-time MW are worked out.
MW_TABLES = (RESOURCES, SCHEDULES, METERS, METER_CHANNELS, *SHAPING_SERIES, LOSS_FACTORS, METERED_LOAD)
