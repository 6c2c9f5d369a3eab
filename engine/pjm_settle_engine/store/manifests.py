"""What a version says about itself, in its manifest.json. Imports nothing heavy."""

from dataclasses import asdict, dataclass, field, fields
from functools import lru_cache
from typing import Any

from pjm_settle_engine.store.seals import sealed, unsealed
from pjm_settle_transforms.basics.doubts import RaisedDoubt

MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Manifest:
    operating_day: str
    version: int
    status: str
    warnings: list[str]
    rulebook: str
    settings: dict[str, Any]
    product_version: str
    published_at_utc: str
    inputs_read_at_utc: str
    # These are hashes: of each input file that gave a row, of all that the results rest on, of the lines, and of the
    # program.
    input_hashes: dict[str, str]
    basis: str
    results: str
    code: str
    # Two totals for each account: its PJM bill, and its contracts outside that bill.
    totals: dict[str, list[str]]
    # How many rows each published table has, and a hash of each file.
    rows: dict[str, int]
    files: dict[str, str]
    # The manifests of format 1 have none of the rest.
    format: int = 1
    doubts: list[RaisedDoubt] = field(default_factory=list)
    families: list[str] = field(default_factory=list)

    def rests_on(self, basis: str) -> bool:
        """Whether this version was made from that basis. An older version's basis does not say whom its doubts name."""
        return self.basis in (basis, basis.partition("+")[0])

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Manifest":
        known = {one.name: content[one.name] for one in fields(cls) if one.name in content}
        return cls(**known | {"doubts": [RaisedDoubt(**doubt) for doubt in known.get("doubts", [])]})

    def to_bytes(self) -> bytes:
        return sealed(asdict(self))


@lru_cache(maxsize=2048)
def read_manifest(stored: bytes) -> Manifest | None:
    """Reads a manifest, or gives None if it has been changed."""
    content = unsealed(stored)
    if content is None:
        return None
    try:
        return Manifest.from_json(content)
    except TypeError:
        return None
