"""The proper spelling of each keyword, from text that has lost its case and punctuation."""

from collections.abc import Callable, Iterable

from pjm_settle_transforms.inputs.layouts import squeeze
from pjm_settle_transforms.terms import RTO, SUBZONE

KINDS = ("generator", "load", "increment", "decrement")
MARKETS = ("da", "rt")
SIDES = ("buy", "sell")
HOURS = ("all", "on_peak", "off_peak")
STATUSES = ("economic", "self_scheduled", "directed_off", "unavailable")
START_STATES = ("hot", "intermediate", "cold")
USES = ("both", "cost", "curve")


def among(words: Iterable[str], **others: str) -> Callable[[str], str | None]:
    return ({squeeze(word): word for word in words} | others).get


market = among(MARKETS, dayahead="da", realtime="rt")


def locale(key: str) -> str | None:
    if key == "mad" or key.startswith("midatl"):
        return SUBZONE
    return RTO if key.removeprefix("pjm").removesuffix("zone").removesuffix("reserve") == "rto" else None


def service(key: str) -> str | None:
    key = key.removesuffix("s").removesuffix("reserve")
    if key in ("sr", "sync", "synch", "synchronized", "synchronised"):
        return "SR"
    if key in ("pr", "primary"):
        return "PR"
    return "30MIN" if key.startswith(("30min", "thirtymin")) else None
