import re
import shlex
import shutil
import subprocess
from pathlib import Path

from tests.support import pjm_settle

TUTORIAL = Path(__file__).parents[3] / "docs" / "tutorial.md"


def run(script):
    """What a block prints. Our own commands run in this process, which saves starting Dagster for each."""
    printed = ""
    for piece in re.split(r"^(pjm-settle .*)\n", script, flags=re.MULTILINE):
        if piece.startswith("pjm-settle"):
            arguments = shlex.split(piece, comments=True)[1:]
            printed += pjm_settle(*arguments, status=int("# exit status 1" in piece)).stdout
        elif piece:
            subprocess.run(["sh", "-ec", piece], check=True)
    return printed


def test_the_tutorials_commands_print_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TUTORIAL.with_name("tutorial_downloads.py"), tmp_path)
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        if kind == "sh":
            printed = run(block)
        else:
            for excerpt in block.split("...\n"):
                assert excerpt in printed
    assert (tmp_path / "dispute.xlsx").exists()
    assert (tmp_path / "march.html").exists()
