"""Whatever a killed process was writing is cleared by a later one, and a live process's draft is left alone."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pjm_settle_engine import files
from tests.support import export, pjm_settle

KILLED_WHILE_WRITING = """
import os, pathlib, sys
from pjm_settle_engine import files
folder = pathlib.Path(sys.argv[1])
(files.new_draft_folder(folder) / "upload.csv").touch()
with files.replacing(folder / "lines.csv") as draft:
    draft.touch()
    os._exit(0)
"""
KILLED_AT_ITS_RENAME = """
import os, signal, sys
from pjm_settle.commands import cli
sys.addaudithook(lambda event, _: event == "os.rename" and os.kill(os.getpid(), signal.SIGKILL))
cli.main(sys.argv[1:])
"""


def test_the_next_write_clears_a_dead_processs_drafts_and_no_others(tmp_path):
    live, theirs = files.new_draft_folder(tmp_path), tmp_path / ".my-own-notes.tmp"
    theirs.touch()
    subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, tmp_path], check=True)
    assert len(list(tmp_path.iterdir())) == 4
    files.write_durably(tmp_path / "other.csv", b"")
    assert set(tmp_path.iterdir()) == {live, theirs, tmp_path / "other.csv"}


def test_another_machines_draft_is_cleared_after_a_day(tmp_path, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("socket.gethostname", lambda: "another-machine")
        old, recent = files.new_draft_folder(tmp_path), files.new_draft_folder(tmp_path)
    os.utime(old, (time.time() - 25 * 3600,) * 2)
    files.clear_drafts(tmp_path)
    assert list(tmp_path.iterdir()) == [recent]


@pytest.mark.parametrize("next_command", ["close", "run"])
def test_a_killed_close_leaves_nothing_behind_the_next_command(market, next_command):
    market.run()
    close = ["close", "2024-07", "--anyway", "--store", str(market.store)]
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_ITS_RENAME, *close])
    assert killed.returncode == -signal.SIGKILL
    assert list(market.store.rglob("record.json"))
    of_an_earlier_release = market.store / "closes" / f".{'0' * 32}.tmp"
    of_an_earlier_release.mkdir()
    (of_an_earlier_release / "record.json").touch()

    closes = next_command == "close"
    pjm_settle(*close) if closes else market.run()
    left = [path.parent.relative_to(market.store) for path in market.store.rglob("record.json")]
    assert left == [Path("closes/000001")] * closes
    assert bool(export(market.store, "closes")) == closes
    assert not list((market.store / ".work" / "scratch").iterdir())
