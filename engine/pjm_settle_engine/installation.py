"""Says where the parts of this installed program are, and hashes their source."""

import hashlib
import os
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_ENGINE = Path(__file__).parent
# A wheel carries the dbt project inside this package. In a checkout it stands at the top.
_IN_A_WHEEL = _ENGINE / "dbt_project"
DBT_PROJECT = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _ENGINE.parents[1] / "dbt_project"
_SOURCES = (".py", ".sql", ".yml", ".toml", ".csv")
# What running dbt by hand leaves in its project.
DBT_OUTPUT = ("target", "logs", "dbt_packages")


def user_cache() -> Path:
    """Gives the folder for what is worked out once for each install. It may not exist yet, or be writable."""
    # Unlike Path.home, expanduser does not raise for a user who has no home.
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "pjm-settle"  # noqa: PTH111


@cache
def code_hash(*parts: str) -> str:
    """Hashes the source of packages such as `transforms`, or of one file in them, so that no stale cache is trusted."""
    hashed = hashlib.sha256()
    for part in parts:
        for name, path in _source_files(part).items():
            hashed.update(name.encode() + path.read_bytes())
    return hashed.hexdigest()[:20]


def _source_files(part: str) -> dict[str, Path]:
    package, _, inside = part.partition("/")
    root = DBT_PROJECT if package == "dbt_project" else _folder_of(f"pjm_settle_{package}")
    found = {}
    for path in sorted([root / inside, *(root / inside).rglob("*")]):
        name = path.relative_to(root)
        if (
            path.suffix in _SOURCES
            and name.parts[0] not in DBT_OUTPUT
            and path.is_file()
            and not path.name.startswith(".")
        ):
            found[f"{package}/{name.as_posix()}"] = path
    if not found:
        raise FileNotFoundError(f"{root / inside} holds no source to hash. Install pjm-settle again.")
    return found


def _folder_of(package: str) -> Path:
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"{package} is missing. Install pjm-settle again.")
    return Path(spec.origin).parent
