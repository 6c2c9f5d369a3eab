"""Compiles the dbt models behind the newest store format's views, and writes them beside that format's code.

    python tools/freeze_format.py

A released format must go on giving the same values. Run this for a new format, or for a change to those models that
changes no value, which the stores in tests/stores then prove.
"""

import re
import tempfile
from pathlib import Path

from pjm_settle_engine.dbt import project
from pjm_settle_engine.store import format_2

FOLDER = Path(format_2.__file__).parent


def compiled_models() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as scratch:
        arguments = ["compile", "--select", *format_2.MODELS, "--indirect-selection", "empty", "--no-write-json"]
        result = project.invoke(arguments, Path(scratch), project.parsed_manifest())
    if not result.success:
        raise SystemExit(f"dbt could not compile the models: {result.exception}")
    return {ran.node.name: _frozen(ran.node.name, ran.node.compiled_code) for ran in result.result}


def _frozen(model: str, sql: str) -> str:
    """With the names that `format_2.reading` gives to the sources and to the other models."""
    sql = re.sub(r'"memory"\."staged"\."(\w+)"', r"staged_\1", sql)
    sql = re.sub(r'"memory"\."main"\."(\w+)"', r"model_\1", sql)
    lines = [line.rstrip() for line in sql.splitlines() if line.strip()]
    return "\n".join([f"-- Compiled from dbt's {model} by tools/freeze_format.py. Never edit it.", *lines, ""])


if __name__ == "__main__":
    for name, text in compiled_models().items():
        (FOLDER / f"{name}.sql").write_text(text, encoding="utf-8", newline="\n")
