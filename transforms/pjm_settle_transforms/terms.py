"""The market's own terms. Imports nothing, because the quick commands use them too."""

MARKET_NAMES = {"da": "day-ahead", "rt": "real-time"}
# An LMP's components, in the order of every array and table.
COMPONENTS = ("energy", "congestion", "loss")
# The kinds of LMP feed. A later one beats an earlier one.
FEED_RANKS = ("unverified", "verified", "settlement")
RTO, SUBZONE = "PJM_RTO", "MAD"
LOCALES = (RTO, SUBZONE)
SERVICES = ("SR", "PR", "30MIN")
DEFAULT_RULEBOOK = "2022"


def row_minutes(table: str) -> int:
    """How long each row lasts, in an input table that has no `minutes` column."""
    return 5 if table == "assessment_intervals" else 60
