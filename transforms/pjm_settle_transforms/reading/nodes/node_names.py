"""Makes the code that stands in for a node's name, and finds the ids that a name fits. Imports nothing heavy."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from pjm_settle_transforms.reading.outcome.contents import KnownNode
from pjm_settle_transforms.reading.words.cell_words import squeeze

WESTERN_HUB = KnownNode(51288, "WESTERN HUB", False)
# PJM's other trading hubs. These ids serve where no file in the folder has the name.
_HUBS = {
    "AEP GEN HUB": 34497125,
    "AEP-DAYTON HUB": 34497127,
    "ATSI GEN HUB": 116013751,
    "CHICAGO GEN HUB": 33092311,
    "CHICAGO HUB": 33092313,
    "DOMINION HUB": 35010337,
    "EASTERN HUB": 51217,
    "N ILLINOIS HUB": 33092315,
    "NEW JERSEY HUB": 4669664,
    "OHIO HUB": 34497151,
    "WEST INT HUB": 51287,
}
# EIA's names for hubs and zones, where they differ from PJM's by more than case and punctuation.
_EIA_NAMES = {
    "American Electric Power Co., Inc - Dayton": "AEP-DAYTON HUB",
    "North Illinois Hub": "N ILLINOIS HUB",
    "Northern Illinois Hub": "N ILLINOIS HUB",
    "Allegheny Power System": "APS",
    "American Electric Power Co., Inc": "AEP",
    "American Transmission Systems, Inc": "ATSI",
    "Atlantic Electric Company": "AECO",
    "Baltimore Gas and Electric Company": "BGE",
    "Dayton Power and Light Company": "DAY",
    "Delmarva Power and Light": "DPL",
    "Dominion Energy": "DOM",
    "Duke Energy Ohio/Kentucky": "DEOK",
    "Duquesne Light": "DUQ",
    "East Kentucky Power Coop": "EKPC",
    "Jersey Central Power and Light Company": "JCPL",
    "Metropolitan Edison Company": "METED",
    "Ohio Valley Electric": "OVEC",
    "PECO Energy": "PECO",
    "Pennsylvania Electric": "PENELEC",
    "PJM Total": "PJM-RTO",
    "Potomac Electric Power": "PEPCO",
    "PPL Electric Utilities": "PPL",
    "Public Service Electric and Gas Company": "PSEG",
    "Rockland Electric Company": "RECO",
}
_PJM_NAMES = {squeeze(eia): squeeze(pjm) for eia, pjm in _EIA_NAMES.items()}
_HUB_IDS = {squeeze(name): {pnode_id} for name, pnode_id in _HUBS.items()}
_NO_NAME = re.compile(r"[#=].*|[-+\d.,\s]+(e[-+]?\d+)?|nan|n/?a|null|none", re.IGNORECASE)


def is_a_name(text: str) -> bool:
    """Whether a cell could be a node's name, and is not a number such as 1.2E+09 or an error such as #N/A."""
    return any(map(str.isalpha, text)) and not _NO_NAME.fullmatch(text)


@cache
def is_a_zone(node_type: str) -> bool:
    return squeeze(node_type) in ("zone", "residualmeterededc", "residualaggregate", "residual")


def _exact_key(name: str) -> str:
    return " ".join(name.casefold().split())


def _loose_key(name: str) -> str:
    """Drops a name's case and punctuation, and turns EIA's spelling of a hub or zone into PJM's."""
    key = squeeze(name).replace("generationhub", "genhub")
    return _PJM_NAMES.get(key, key)


def code_of(name: str) -> int:
    """Makes the code for a name. The code is negative, so that it cannot be a real node's id."""
    return -1 - int.from_bytes(hashlib.sha256(_exact_key(name).encode()).digest()[:7])


class NodeDirectory:
    """The ids and names of the nodes that the folder's files mention."""

    def __init__(self, nodes: Iterable[KnownNode]) -> None:
        self._by_exact_key: dict[str, set[int]] = defaultdict(set)
        self._by_loose_key: dict[str, set[int]] = defaultdict(set)
        for node in nodes:
            if node.pnode_id >= 0 and node.name:
                self._by_exact_key[_exact_key(node.name)].add(node.pnode_id)
                self._by_loose_key[_loose_key(node.name)].add(node.pnode_id)

    def ids_of(self, name: str) -> list[int]:
        """Lists the ids that a name fits: by its exact spelling, or else loosely, or else as one of the known hubs."""
        if _loose_key(name) == _loose_key(WESTERN_HUB.name):
            return [WESTERN_HUB.pnode_id]
        in_the_folder = self._by_exact_key.get(_exact_key(name)) or self._by_loose_key.get(_loose_key(name))
        return sorted(in_the_folder or _HUB_IDS.get(_loose_key(name), set()))
