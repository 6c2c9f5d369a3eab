"""Tells from a heading's words what an unknown column may hold. Imports nothing heavy."""

import re

from pjm_settle_transforms.reading.words.unit_words import units_in

_FLOW_WORDS = {"usage", "consumption", "quantity", "qty", "volume", "meter", "metered", "dispatch", "schedule"}
_ID_WORDS = {"id", "number", "no", "nbr", "num", "nr", "name", "serial", "sn", "type", "code", "key"}
# A column of MW with one of these words holds a state or a limit, and not a flow that PJM settles.
_STATE_OR_LIMIT = re.compile(
    r"\b(soc|state of (charge|energy)|stored|level|capacity|capability|avail\w*|limit|eco ?m(ax|in)|nameplate"
    r"|rat(ed|ing)|forecast\w*|expected|potential|possible|budget|curtail\w*|demand|peak|min(imum)?|max(imum)?|avg"
    r"|average|cumulative|register|[my]td|multiplier|constant|size|headroom)\b"
)
# These words overrule the ones above: `DA Demand` is a schedule, and `Regulation Capacity` an award.
_MAY_BE_SETTLED = re.compile(r"\b(da|day ahead|bid|cleared|award\w*|schedule\w*|reg|regulation|reserve)\b")
_MONEY = re.compile(r"[$¢/]|\b(price|rate|cost|lmp|usd|per)\b")
_INJECTION = re.compile(r"\b(received|export\w*|generat(ed|ion)|discharg\w*|inject\w*|produc(ed|tion)|sent back)\b")
_WITHDRAWAL = re.compile(r"\b(charg(e|ed|ing)|withdraw\w*|consum(ed|ption)|import\w*)\b")


def as_words(heading: str) -> str:
    """Splits a heading into lower-case words: `METER_NBR` and `MeterNbr` both become `meter nbr`."""
    return " ".join(re.findall("[a-z]+|[$¢/]", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower()))


def words_in(heading: str) -> set[str]:
    return set(as_words(heading).split())


def names_an_id(heading: str) -> bool:
    return bool(words_in(heading) & _ID_WORDS) or words_in(heading) == {"meter"}


def names_money(heading: str) -> bool:
    return bool(_MONEY.search(as_words(heading)))


def names_a_state_or_limit(heading: str) -> bool:
    """Whether a heading names a state or a limit, such as `SOC (MWh)`, and not power that flowed or was scheduled."""
    return bool(_STATE_OR_LIMIT.search(as_words(heading))) and not _MAY_BE_SETTLED.search(as_words(heading))


def names_a_flow(heading: str) -> bool:
    """Whether a heading may name MW that PJM settles."""
    if names_money(heading) or names_a_state_or_limit(heading):
        return False
    return bool(units_in(heading)) or (bool(words_in(heading) & _FLOW_WORDS) and not names_an_id(heading))


def direction_in(text: str) -> str:
    """Returns "injection" or "withdrawal" if the text names just one direction of flow, and otherwise "".

    `Delivered` names neither, since a utility delivers to a load and a generator delivers to the grid.
    """
    words = as_words(text)
    injects, withdraws = bool(_INJECTION.search(words)), bool(_WITHDRAWAL.search(words))
    if injects == withdraws or "net" in words.split():
        return ""
    return "injection" if injects else "withdrawal"
