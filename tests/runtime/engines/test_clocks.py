"""Protocols without rounds: ticks, replies, and the same run for the same seed."""

import pytest

import edgeveil
from random_changes import PushFlow
from support import rows

STORM = {
    "latency": "exp:1",
    "loss": 0.3,
    "duplicate": 0.2,
    "outages": [{"isolate": [2], "start": 5, "end": 12}],
    "agents": [{"name": 1, "slow": 3, "pauses": [[2, 9]]}],
}


class PingPong(edgeveil.AsyncProtocol):
    defaults = {"sealed": False}

    def tick(self):
        return {"1": 1} if self.name == "0" else None

    def receive(self, sender, message):
        return {sender: self.seal(message + 1)} if message < 3 else None


def ring(protocol, **options):
    return edgeveil.simulate("ring:4", [1, 2, 4, 9], protocol=protocol, seed=1, **options)


@pytest.mark.parametrize("latency", [0, 0.01])
@pytest.mark.parametrize("sealed", [False, True])
def test_a_reply_leaves_as_the_message_arrives(latency, sealed):
    run = ring(
        PingPong, rounds=3, latency=latency, curious=0, tap="all", settings={"sealed": sealed}
    )
    ping, pong, last = rows(run.view("curious"))[:3]
    assert [(row["sender"], row["value"]) for row in (ping, pong, last)] == [
        ("0", 1),
        ("1", 2),
        ("0", 3),
    ]
    assert ping["delivered_at"] <= pong["sent_at"] == pytest.approx(ping["sent_at"] + latency)
    assert rows(run.view("eavesdropper"))[1]["value"] == (None if sealed else 2)
    assert edgeveil.replay(run, protocol=PingPong).verified


def test_a_paused_agent_answers_each_copy_when_it_resumes():
    run = ring(PingPong, rounds=8, duplicate=0.5, agents=[{"name": 1, "pauses": [[0, 6]]}])
    pings = [row for row in rows(run, link="0:1") if row["sent_at"] < 6]
    times = {row["sent_at"] for row in rows(run, link="1:0") if row["sent_at"] < 6 + 1e-9}
    assert min(times) == 6
    assert len(times) == len(pings) > len({row["sent_at"] for row in pings})
    assert edgeveil.replay(run, protocol=PingPong).verified


def test_the_same_seed_gives_the_same_run_under_every_fault():
    first, second = (ring(PushFlow, **STORM) for _ in range(2))
    assert first.states == pytest.approx([4] * 4)
    assert rows(first) == rows(second)
    assert first.trajectory().tobytes() == second.trajectory().tobytes()
    assert edgeveil.replay(first, protocol=PushFlow).verified


def test_an_agent_that_never_answers_fares_the_same_as_one_that_might():
    class Listening(edgeveil.AsyncProtocol):
        def tick(self):
            return self.state

        def receive(self, sender, message):
            self.state += self.random.uniform() * (message - self.state)

    class Alert(Listening):
        def receive(self, sender, message):
            return super().receive(sender, message)

    lazy, alert = (ring(protocol, rounds=30, **STORM) for protocol in (Listening, Alert))
    assert lazy.trajectory().tobytes() == alert.trajectory().tobytes()
    assert rows(lazy) == rows(alert)


def test_answers_without_end_are_stopped_and_explained():
    class Echo(PingPong):
        def receive(self, sender, message):
            return {sender: message}

    with pytest.raises(edgeveil.ProtocolError, match=r"answered without end.*test_clocks.py, line"):
        ring(Echo)


def test_an_exception_names_its_agent_and_leaves_a_log_that_replays(tmp_path):
    class Fragile(PingPong):
        def receive(self, sender, message):
            return {sender: 1 / (2 - message) + 1}

    with pytest.raises(edgeveil.ProtocolError, match=r"agent '0'.*ZeroDivisionError"):
        ring(Fragile, out=tmp_path)
    replayed = edgeveil.replay(tmp_path, protocol=Fragile)
    assert (replayed.verified, replayed.messages) == (True, 2)


def test_sealing_is_refused_where_the_code_marks_nothing():
    unmarked = type("Unmarked", (PushFlow,), {"defaults": {"sealed": True}, "scrambling_rounds": 1})
    with pytest.raises(edgeveil.InputError, match=r"self\.seal"):
        ring(unmarked)
