"""Runs the dbt project in this process, on a manifest that is parsed once for each installed version."""

import atexit
import hashlib
import json
import logging
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pjm_settle_engine.files import new_draft_folder, patiently
from pjm_settle_engine.installation import DBT_PROJECT, code_hash, user_cache
from pjm_settle_transforms.basics.errors import SettleError

_log = logging.getLogger("pjm_settle.dbt")
# dbt keeps its flags, adapter and loggers in globals.
_ONE_AT_A_TIME = threading.RLock()
# The macros that dbt's own Python calls in a build.
_CALLED_BY_DBT = (
    "list_schemas",
    "create_schema",
    "list_relations_without_caching",
    "materialization_view_duckdb",
    "materialization_table_duckdb",
    "materialization_test_default",
    "get_test_sql",
)


class DbtStopped(SettleError):
    """dbt failed for a reason that lies in the machine or the install, and not in the days that it was given."""

    def __init__(self, cause: object) -> None:
        if isinstance(cause, BaseException):
            cause = f"{type(cause).__name__}: {cause}".removesuffix(": ")
        super().__init__(
            f"dbt stopped, and the inputs are not the cause: {' '.join(str(cause).split()).rstrip('.')}.\n"
            "If the disk or the memory is full, free some and run again. Otherwise install pjm-settle again. "
            "No day was refused for this, or left half written."
        )
        self._cause = str(cause)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return DbtStopped, (self._cause,)


def load_dbt() -> Any:
    """Imports dbt, which takes over a second, and gives its class `dbtRunner`."""
    try:
        from dbt.cli.main import dbtRunner
    except ImportError as error:
        raise DbtStopped(error) from error
    return dbtRunner


def invoke(arguments: Sequence[str], folder: Path, manifest: Any = None, on_event: Callable | None = None) -> Any:
    """Runs a dbt command, and raises `DbtStopped` if dbt itself fails. A model or test that fails is in the result.

    Whatever dbt writes goes to `folder`, because the install may be read-only.
    """
    runner_class = load_dbt()
    places = {"project-dir": DBT_PROJECT, "profiles-dir": DBT_PROJECT, "target-path": folder, "log-path": folder}
    flags = [part for name, path in places.items() for part in (f"--{name}", str(path))]
    flags += ["--log-level", "none", "--log-level-file", "none", "--no-send-anonymous-usage-stats", "--no-use-colors"]
    flags += ["--target", "batch"]
    runner = runner_class(manifest, [_log_event, *([on_event] if on_event else [])])
    # dbt looks up the source of every frame above it, which can take seconds. A new thread has few.
    with _ONE_AT_A_TIME, ThreadPoolExecutor(1) as thread:
        # Settings meant for the user's own dbt projects must not reach this one.
        theirs = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("DBT_")}
        try:
            result = thread.submit(runner.invoke, [*arguments, *flags]).result()
        finally:
            os.environ.update(theirs)
    if isinstance(result.exception, Exception):
        raise DbtStopped(result.exception) from result.exception
    if result.exception:
        raise result.exception
    return result


def _log_event(event: Any) -> None:
    if event.info.level != "debug" and event.info.msg:
        _log.info("%s", event.info.msg)


def cache_key() -> str:
    """Hashes everything that the parsed project rests on."""
    code = code_hash("dbt_project", "engine/dbt/project.py")
    key = repr((code, str(DBT_PROJECT), version("dbt-core"), version("dbt-duckdb")))
    return hashlib.sha256(key.encode()).hexdigest()[:20]


@cache
def _parsed() -> Path:
    """Gives the folder that holds the parsed project. If processes race, each parses, and the first rename wins."""
    root = user_cache()
    folder = root / f"dbt-{cache_key()}"
    if _is_whole(folder):
        return folder
    try:
        root.mkdir(parents=True, exist_ok=True)
        draft = new_draft_folder(root)
    except OSError:
        draft = Path(tempfile.mkdtemp(prefix="pjm-settle-"))
    atexit.register(shutil.rmtree, draft, ignore_errors=True)
    result = invoke(["parse", "--no-partial-parse"], draft)
    _drop_unused_macros(result.result)
    (draft / "manifest.msgpack").write_bytes(result.result.to_msgpack())
    (draft / "seal").write_text(_seal(draft))
    if folder.exists() and not _is_whole(folder):
        shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        patiently(draft.rename, folder)
    return folder if _is_whole(folder) else draft


def _drop_unused_macros(manifest: Any) -> None:
    """Drops the macros that the project never calls. dbt would set up all 550 twice for each model and test."""
    to_visit = [key for node in manifest.nodes.values() for key in node.depends_on.macros]
    to_visit += [key for key, macro in manifest.macros.items() if macro.name in _CALLED_BY_DBT]
    used = set()
    while to_visit:
        key = to_visit.pop()
        if key not in used:
            used.add(key)
            to_visit += manifest.macros[key].depends_on.macros
    manifest.macros = {key: macro for key, macro in manifest.macros.items() if key in used}


def _seal(folder: Path) -> str:
    return hashlib.sha256(
        b"".join((folder / f"manifest.{kind}").read_bytes() for kind in ("json", "msgpack"))
    ).hexdigest()


def _is_whole(folder: Path) -> bool:
    try:
        return (folder / "seal").read_text() == _seal(folder)
    except (OSError, ValueError):
        return False


@cache
def manifest_json() -> dict[str, Any]:
    return json.loads((_parsed() / "manifest.json").read_bytes())


def parsed_manifest() -> Any:
    """Gives a fresh copy of the manifest each time, because dbt marks nodes as it compiles them."""
    from dbt.contracts.graph.manifest import Manifest

    return Manifest.from_msgpack((_parsed() / "manifest.msgpack").read_bytes())
