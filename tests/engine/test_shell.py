"""A command that a message suggests can be pasted as it is."""

import shlex
from pathlib import Path

import pytest

from pjm_settle_engine.shell import command_line
from tests.support import pjm_settle


@pytest.mark.parametrize("name", ["my inputs", "Bob's $HOME & (old)", "-inputs"])
def test_the_command_that_init_prints_checks_its_folder(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    printed = pjm_settle("init", "--", name).stdout.rpartition("then run: ")[2]
    program, command, folder = shlex.split(printed)
    assert (program, command, Path(folder)) == ("pjm-settle", "check", Path(name))
    assert not folder.startswith("-")


def test_windows_gets_double_quotes(monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    written = command_line("compare", r"C:\R&D\my inputs", "--store", r"C:\store")
    assert written == r'pjm-settle compare "C:\R&D\my inputs" --store C:\store'
