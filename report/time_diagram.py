"""The time diagram: the first messages among a few neighbouring agents, as arrows between lanes.

Each agent has a horizontal *lane*, and time runs along it. Where messages come in short *bursts*,
the idle time between them is cut out.
"""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats, Ints
from .drawn_network import DrawnNetwork, nearest_agents
from .traffic import Traffic

_MOST_LANES = 6
_MOST_ARROWS = 48
_MOST_BURSTS = 5
"""About as much as the eye can follow in one small figure."""
_LOST_ARROW_LENGTH = 0.45
"""A lost message's arrow breaks off just before halfway, so that it seems to reach nobody."""
_IDLE_DELAYS = 2
"""A pause counts as idle if it lasts this many times the longest delay. A rough choice: cutting
shorter ones would gain little room."""


@dataclass(frozen=True, eq=False)
class TimeDiagram:
    """The diagram's geometry. The page's script reads these fields by their names."""

    lanes: Ints
    """Each lane's agent, as an index among the drawn ones."""
    rows: Ints
    """Each arrow's message, as an index among the traffic's."""
    arrows: Floats
    """A row for each message: the time and the lane of its tail, and then those of its tip."""
    bursts: Floats
    """If idle time was cut out, a row for each burst: its drawn start and end, and true start."""


def time_diagram(traffic: Traffic, network: DrawnNetwork) -> TimeDiagram | None:
    """Lay out the first messages around a watched agent, or give None if none is late or lost."""
    messages = traffic.messages
    if np.array_equal(messages.sent_at, messages.delivered_at):
        return None
    senders = network.senders[messages.links]
    receivers = network.receivers[messages.links]
    # The centre is the first watched agent to send, or the first sender if none is watched.
    centre = senders[[network.watched[senders].argmax()]]
    nearby = nearest_agents(len(network.agents), senders, receivers, centre, _MOST_LANES)
    rows = np.flatnonzero(np.isin(senders, nearby) & np.isin(receivers, nearby))
    rows = rows[np.argsort(messages.sent_at[rows], kind="stable")[:_MOST_ARROWS]]
    lanes = np.union1d(senders[rows], receivers[rows])
    from_lane = np.searchsorted(lanes, senders[rows])
    to_lane = np.searchsorted(lanes, receivers[rows])

    shown = messages[rows]
    longest_delay = float((shown.delivered_at - shown.sent_at)[shown.delivered].max(initial=0))
    tip_times = np.where(shown.delivered, shown.delivered_at, shown.sent_at + longest_delay / 2)
    broken_off = from_lane + _LOST_ARROW_LENGTH * (to_lane - from_lane)
    tip_lanes = np.where(shown.delivered, to_lane, broken_off)
    arrows = np.column_stack((shown.sent_at, from_lane, tip_times, tip_lanes)).astype(np.float64)
    arrows, bursts = _cut_idle_time(arrows, longest_delay)
    return TimeDiagram(lanes, rows[: len(arrows)], arrows, bursts)


def _cut_idle_time(arrows: Floats, longest_delay: float) -> tuple[Floats, Floats]:
    """Move the first few bursts close together, and give their arrows and the bursts.

    A latency far shorter than a round would otherwise make every arrow vertical.
    """
    sent_at = arrows[:, 0]
    busy_until = np.maximum.accumulate(arrows[:, 2])
    idle_before = np.append(0, sent_at[1:] - busy_until[:-1])
    starts_burst = idle_before > _IDLE_DELAYS * longest_delay
    if not longest_delay or not starts_burst.any():
        return arrows, np.zeros((0, 3))
    kept = np.cumsum(starts_burst) < _MOST_BURSTS
    # Of each pause, a third of the longest delay stays, to be shaded.
    time_cut = np.cumsum(np.where(starts_burst, idle_before - longest_delay / 3, 0))
    first_arrows = np.append(0, np.flatnonzero(starts_burst & kept))
    last_arrows = np.append(first_arrows[1:], kept.sum()) - 1
    true_starts = sent_at[first_arrows]
    drawn_starts = true_starts - time_cut[first_arrows]
    drawn_ends = (busy_until - time_cut)[last_arrows]
    # The two columns of times move, and the two of lanes stay.
    moved = arrows - np.outer(time_cut, [1, 0, 1, 0])
    return moved[kept], np.column_stack((drawn_starts, drawn_ends, true_starts))
