"""A terminal gets a bar with the time left, and anything else gets plain lines."""

import sys

from pjm_settle.terminal import printing
from pjm_settle_engine.progress import Counted


def shown(monkeypatch, capsys, is_a_terminal):
    """Reports 10 days as priced after each 6 seconds, in a step that is the first half of a task."""
    clock = [0.0]
    monkeypatch.setattr(printing.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_a_terminal)
    progress = printing.Progress()
    for done in (0, 10, 20):
        progress(Counted.of("Pricing days", done, 40).within("Settling", 0, 0.5))
        clock[0] += 6
    return capsys.readouterr().err


def test_a_terminal_gets_a_bar_and_the_time_left(monkeypatch, capsys):
    assert shown(monkeypatch, capsys, True).split("\r\x1b[K")[1:] == [
        "[----------------]   0%  Pricing days: 0 of 40",
        "[##--------------]  12%, about 0:42 left  Pricing days: 10 of 40",
        "[####------------]  25%, about 0:36 left  Pricing days: 20 of 40",
    ]


def test_a_log_gets_plain_lines(monkeypatch, capsys):
    assert shown(monkeypatch, capsys, False).splitlines() == [f"Pricing days: {n} of 40" for n in (0, 10, 20)]
