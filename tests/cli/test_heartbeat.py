import io
import sys
import threading

import pytest

from edgeveil.basics import progress
from edgeveil.basics.progress import ERASE, Progress
from edgeveil.cli import heartbeat
from edgeveil.cli.failures import with_clear_failures


class Screen(io.StringIO):
    def __init__(self, on_terminal):
        super().__init__()
        self.isatty, self.spoken = lambda: on_terminal, threading.Event()

    def flush(self):
        self.spoken.set()


@pytest.fixture
def now_s(monkeypatch):
    """The time, which passes only when a test says so."""
    clock = [0.0]
    monkeypatch.setattr(heartbeat, "_POLL_S", 0.001)
    for module in (heartbeat, progress):
        monkeypatch.setattr(module, "monotonic", lambda: clock[0])
    return clock


def test_a_long_command_says_how_far_it_is_in_a_plain_line_on_a_pipe(monkeypatch, now_s):
    out, err = Screen(False), Screen(False)
    monkeypatch.setattr(sys, "stdout", out)
    monkeypatch.setattr(sys, "stderr", err)

    def command():
        with Progress() as line:
            now_s[0] = 1.5
            assert line.due
            line.show("round 7")
            print("first")
            now_s[0] = 2.9
            assert err.spoken.wait(60)
        print("second")

    with_clear_failures(command)()
    assert (out.getvalue(), err.getvalue()) == ("first\nsecond\n", "working for 3 s: round 7\n")
    assert (sys.stdout, sys.stderr) == (out, err)


def test_on_a_terminal_the_line_gives_way_to_the_result(monkeypatch, now_s):
    screen = Screen(True)
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(sys, "stderr", screen)
    with heartbeat.heartbeat():
        now_s[0] = 3
        assert screen.spoken.wait(60)
        print("result")
    assert screen.getvalue() == f"{ERASE}working for 3 s{ERASE}result\n"


def test_a_short_command_is_silent_and_leaves_no_thread(capsys, now_s):
    with heartbeat.heartbeat():
        now_s[0] = 2
    assert capsys.readouterr().err == ""
    assert "edgeveil-heartbeat" not in [thread.name for thread in threading.enumerate()]
