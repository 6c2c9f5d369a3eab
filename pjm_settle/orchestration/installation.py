"""Facts about this installed copy of the program."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent.parent
_SOURCES = (".py", ".sql", ".yml", ".toml")


@cache
def code_hash(*parts: str) -> str:
    """A hash of the source in those files and folders of the package. What another left cached is not trusted."""
    hashed = hashlib.sha256()
    paths = (path for part in parts for path in (PACKAGE / part, *(PACKAGE / part).rglob("*")))
    for path in sorted(path for path in paths if path.suffix in _SOURCES):
        hashed.update(path.relative_to(PACKAGE).as_posix().encode() + path.read_bytes())
    return hashed.hexdigest()[:20]
