import io
import sys
import threading
import time

import pytest

from sympatry.runs import progress as _progress
from sympatry.runs.progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    return screen


def test_nothing_is_written_to_a_pipe(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", 0)
    with progress("Counting", 2) as advance:
        advance(1)
        time.sleep(0.1)
    assert capsys.readouterr() == ("", "")


def test_quick_work_shows_no_bar(monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", 60)
    screen = terminal(monkeypatch)
    with progress("Counting", 2) as advance:
        advance(2)
    assert screen.getvalue() == ""


def test_a_terminal_shows_the_outer_bar_and_is_restored_after_ctrl_c(monkeypatch):
    monkeypatch.setattr(_progress, "_DELAY", 0)
    screen = terminal(monkeypatch)
    deadline = time.monotonic() + 30
    with (
        pytest.raises(KeyboardInterrupt),
        progress("[red]outer", 4) as advance,
        progress("inner", 4) as inner,
    ):
        advance(1)
        inner(3)
        while "25%" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.02)
        raise KeyboardInterrupt
    shown = screen.getvalue()
    assert "[red]outer" in shown
    assert "25%" in shown
    assert "inner" not in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l"), "the cursor stayed hidden"
    assert not any(isinstance(thread, threading.Timer) for thread in threading.enumerate())
