"""What the words in a heading say about a column that no layout uses. Imports nothing heavy."""

import re

from pjm_settle_transforms.reading.words.unit_words import units_in

_FLOW_WORDS = {"usage", "consumption", "quantity", "qty", "volume", "meter", "metered", "dispatch", "schedule"}
_ID_WORDS = {"id", "number", "no", "nbr", "num", "nr", "name", "serial", "sn", "type", "code", "key"}
# A column of MW with one of these words describes the resource or the hour. It is no flow that PJM settles.
_DESCRIBES = re.compile(
    r"\b(soc|state of (charge|energy)|stored|level|capacity|capability|avail\w*|limit|eco ?m(ax|in)|nameplate"
    r"|rat(ed|ing)|forecast\w*|expected|potential|possible|budget|curtail\w*|demand|peak|min(imum)?|max(imum)?|avg"
    r"|average|cumulative|register|[my]td|multiplier|constant|size|headroom)\b"
)
# With one of these it may be a schedule or an award all the same, as in `DA Demand` and `Regulation Capacity`.
_MAY_BE_SETTLED = re.compile(r"\b(da|day ahead|bid|cleared|award\w*|schedule\w*|reg|regulation|reserve)\b")
_OF_MONEY = re.compile(r"[$¢/]|\b(price|rate|cost|lmp|usd|per)\b")
_INJECTION = re.compile(r"\b(received|export\w*|generat(ed|ion)|discharg\w*|inject\w*|produc(ed|tion)|sent back)\b")
_WITHDRAWAL = re.compile(r"\b(charg(e|ed|ing)|withdraw\w*|consum(ed|ption)|import\w*)\b")


def spaced(heading: str) -> str:
    """A heading as lower-case words with single spaces: `meter nbr` for `METER_NBR` or `MeterNbr`."""
    return " ".join(re.findall("[a-z]+|[$¢/]", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower()))


def words_in(heading: str) -> set[str]:
    return set(spaced(heading).split())


def names_an_id(heading: str) -> bool:
    return bool(words_in(heading) & _ID_WORDS) or words_in(heading) == {"meter"}


def names_money(heading: str) -> bool:
    return bool(_OF_MONEY.search(spaced(heading)))


def only_describes(heading: str) -> bool:
    """Whether a heading names a state or a limit, such as `SOC (MWh)`, and not power that flowed or was scheduled."""
    return bool(_DESCRIBES.search(spaced(heading))) and not _MAY_BE_SETTLED.search(spaced(heading))


def names_a_flow(heading: str) -> bool:
    """Whether a heading may name MW that PJM settles."""
    if names_money(heading) or only_describes(heading):
        return False
    return bool(units_in(heading)) or (bool(words_in(heading) & _FLOW_WORDS) and not names_an_id(heading))


def direction_in(text: str) -> str:
    """`injection` or `withdrawal`, where a heading or cell says one of them alone. Otherwise it is empty.

    `Delivered` says neither, since a utility delivers to a load and a generator delivers to the grid.
    """
    words = spaced(text)
    injects, withdraws = bool(_INJECTION.search(words)), bool(_WITHDRAWAL.search(words))
    if injects == withdraws or "net" in words.split():
        return ""
    return "injection" if injects else "withdrawal"
