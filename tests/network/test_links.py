import itertools
import math

import numpy as np
import pytest
import trio
import trio.testing

from edgeveil.network.inboxes import RoundInbox, TimedInbox
from edgeveil.network.latency import NO_DELAYS
from edgeveil.network.links import QuietLink, RoundLink, TimedLink, Wire
from edgeveil.network.outlets import Outlet, make_outlet_for


async def test_a_round_wakes_its_agent_only_when_complete_and_stands_in_link_order():
    inbox, wire, woken = RoundInbox("ab", [0, 1]), Wire(watched_rounds=1, links=3), trio.Event()
    first, second = (RoundLink(number, name, wire) for number, name in enumerate("ab"))
    slots = wire.slots[0]

    async def receiver():
        await inbox.wait(slots)
        woken.set()

    async with trio.open_nursery() as nursery:
        nursery.start_soon(receiver)
        second.send(0, 2.0, now_s=0.0, delay_s=5.0)
        second.send(1, 3.0, now_s=1.0, delay_s=0.0)
        await trio.testing.wait_all_tasks_blocked()
        assert not woken.is_set()
        make_outlet_for([first], iter([1.0])).send(0, [1.0], now_s=1.0)
    assert list(inbox.messages(slots).items()) == [("a", 1), ("b", 2)]
    assert inbox.complete_at_s(slots, now_s=1.0) == 5
    assert wire.take(0, by_time=False).values.tolist() == [[1], [2]]


async def test_silence_ends_a_wait_and_only_lasting_silence_strands():
    inbox, wire = RoundInbox("ab", [0, 1]), Wire(watched_rounds=0, links=2)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(inbox.wait, wire.slots[0])
        await trio.testing.wait_all_tasks_blocked()
        RoundLink(0, "a", wire).give_up(0, 3.0)
        RoundLink(1, "b", wire).give_up(0, math.inf)
    assert (inbox.messages(wire.slots[0]), inbox.never(wire.slots[0])) == ({}, ["b"])


@pytest.mark.parametrize("in_rounds", [True, False])
@pytest.mark.parametrize("delayed", [True, False])
@pytest.mark.parametrize("messages", [[1.0, 2.0], [None, 2.0], [np.ones(2), (3.0, 4.0)]])
def test_an_outlet_of_sound_links_does_what_each_link_would(in_rounds, delayed, messages):
    def outcome(make_outlet):
        wire, inboxes = Wire(watched_rounds=1, links=3), [TimedInbox() for _ in range(3)]
        links = [
            RoundLink(n, "a", wire) if in_rounds else QuietLink(n, "a", wire, inboxes[n])
            for n in (1, 2)
        ]
        outlet = make_outlet(links, itertools.count(0.5) if delayed else NO_DELAYS)
        counts = [outlet.send(round, messages, 7.0 + round) for round in (0, 1)]
        slots = [(s.messages, s.arrivals_s, s.silent, s.missing) for s in wire.slots.values()]
        pending = [inbox.pending for inbox in inboxes]
        return counts, slots, pending, vars(wire.take(0, by_time=not in_rounds))

    np.testing.assert_equal(outcome(make_outlet_for), outcome(Outlet))


def test_without_rounds_messages_come_by_time_and_then_as_they_were_sent():
    inbox, expected = TimedInbox(), []
    inbox.on_arrival = expected.append
    link = TimedLink(0, "a", Wire(watched_rounds=0), inbox)
    for message, sent_s, delay_s in ((9.0, 0, 3), (2.0, 1, 0.5), (3.0, 2, 9), (1.0, 2.5, 0.5)):
        link.send(0, message, sent_s, delay_s)
    assert expected == [3, 1.5, 11, 3]
    assert inbox.take_before(11) == [(1.5, "a", 1, 2.0), (3, "a", 0, 9.0), (3, "a", 2.5, 1.0)]
