"""Nodes given by name: the code that rows hold for one, and the ids that a name fits. Imports nothing heavy."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cache

from pjm_settle_transforms.inputs.layouts import squeeze
from pjm_settle_transforms.inputs.results import KnownNode

WESTERN_HUB = KnownNode(51288, "WESTERN HUB", False)
_NO_NAME = re.compile(r"[#=].*|[-+\d.,\s]+(e[-+]?\d+)?|nan|n/?a|null|none", re.IGNORECASE)


def is_a_name(text: str) -> bool:
    """It is neither a number that has lost digits, nor a spreadsheet's error."""
    return any(map(str.isalpha, text)) and not _NO_NAME.fullmatch(text)


@cache
def is_a_zone(node_type: str) -> bool:
    return squeeze(node_type) in ("zone", "residualmeterededc", "residualaggregate", "residual")


def _in_any_case(name: str) -> str:
    return " ".join(name.casefold().split())


def _loosely(name: str) -> str:
    """EIA spells out what PJM shortens, and drops its hyphens."""
    return re.sub("^north(ern)?illinois", "nillinois", squeeze(name)).replace("generationhub", "genhub")


def code_of(name: str) -> int:
    """Negative, so that it is no node's id."""
    return -1 - int.from_bytes(hashlib.sha256(_in_any_case(name).encode()).digest()[:7])


class NodeDirectory:
    def __init__(self, nodes: Iterable[KnownNode]) -> None:
        self._exactly: dict[str, set[int]] = defaultdict(set)
        self._loosely: dict[str, set[int]] = defaultdict(set)
        for node in nodes:
            if node.pnode_id >= 0 and node.name:
                self._exactly[_in_any_case(node.name)].add(node.pnode_id)
                self._loosely[_loosely(node.name)].add(node.pnode_id)

    def ids_of(self, name: str) -> list[int]:
        if _loosely(name) == _loosely(WESTERN_HUB.name):
            return [WESTERN_HUB.pnode_id]
        return sorted(self._exactly.get(_in_any_case(name)) or self._loosely.get(_loosely(name), set()))
