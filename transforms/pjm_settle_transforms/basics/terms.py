"""The market's own terms. Imports nothing, because the quick commands use them too."""

MARKETS = ("da", "rt")
MARKET_NAMES = {"da": "day-ahead", "rt": "real-time"}
# How many five-minute intervals make one period of each market.
PERIOD_INTERVALS = {"da": 12, "rt": 1}
# An LMP's components, in the order of every array and table.
COMPONENTS = ("energy", "congestion", "loss")
# The kinds of LMP feed. A price from a kind that stands later in this list beats one from an earlier kind.
FEED_RANKS = ("unverified", "verified", "settlement")

RTO, SUBZONE = "PJM_RTO", "MAD"
LOCALES = (RTO, SUBZONE)
SERVICES = ("SR", "PR", "30MIN")
RESERVES = [(locale, service) for locale in LOCALES for service in SERVICES]
# Regulation's capability and performance prices.
REGULATION_SERVICES = ("REG_CCP", "REG_PCP")

# Storage settles in every way as a generator does. Its MW are negative while it charges.
GENERATING_KINDS = ("generator", "storage")
# Resources of these kinds need a meter reading for every interval.
METERED_KINDS = (*GENERATING_KINDS, "load")
# Resources of these kinds have a real-time schedule in place of a meter.
TRANSACTION_KINDS = ("import", "export", "wheel")
# Resources of these kinds have 0 MW in real time.
VIRTUAL_KINDS = ("increment", "decrement", "up_to_congestion")
# Resources of these kinds inject at one node and withdraw at another.
TWO_NODE_KINDS = ("wheel", "up_to_congestion")
RESOURCE_KINDS = (*METERED_KINDS, "increment", "decrement", *TRANSACTION_KINDS, "up_to_congestion")

DEFAULT_RULEBOOK = "2022"
