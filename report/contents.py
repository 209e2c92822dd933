"""All that the page and the figures show of a run or a view, gathered once and bounded in size.

The budgets here and in ``traffic`` are rough choices, which together keep a page under about 10 MB.
Larger ones would show more of a large run, in a page that is slow to open and hard to mail.
"""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ..agents.catalogue import recorded_protocol
from ..agents.protocol import Timeline
from ..basics.arrays import Floats, Ints
from ..basics.text import counted
from ..network.observers import Visibility
from ..network.segments import AGENT_CHANGES, joined_samples
from ..records.views import View
from ..runtime.listing import open_record
from ..runtime.run import Run
from .attacked_views import AttackedView, try_attack
from .drawn_network import DrawnNetwork, choose_drawn_network
from .history import StateHistory, choose_steps, known_values, read_history, state_width
from .traffic import MOST_NUMBERS, Traffic, message_budget, read_traffic

Source = Run | View | str | PathLike[str]

MOST_OBSERVERS = 8
"""The page notes who saw a message in one byte, with a bit for each observer."""
MOST_LINES = 60
"""A chart of more trajectories than this would be a solid block."""
_FEWEST_FRAMES = 30
"""Even the largest network gets this many frames, enough to see it converge."""
_MOST_FRAMES = 1_200
"""About one for each pixel of the player's slider."""
_MOST_STATES = 180_000
"""The numbers in all frames together: enough for the most agents in the fewest frames."""
_MOST_COMPONENTS = 4
"""Each component of a vector gets its own panel, and more would not fit a page."""
_MOST_CURVE_POINTS = 18_000
"""The points of all trajectories together, which gives the most lines 300 each."""
_FEWEST_CURVE_STEPS = 200
"""With fewer steps, a trajectory would show corners."""


@dataclass(frozen=True, eq=False)
class ReportContents:
    """What was read from a run or a view. Read from a view, it holds nothing beyond that view."""

    source: Run | View
    network: DrawnNetwork
    attacked_views: list[AttackedView]
    frames: StateHistory
    """Every drawn agent, at the steps that the player stops at."""
    curves: StateHistory
    """Few agents at many steps, for the charts."""
    traffic: Traffic
    scrambling_rounds: int
    state_width: int
    """How many numbers a state has."""
    values: Floats
    """The first few components of each drawn agent's value, or NaN where the source lacks it."""
    protocol: Any
    """A user's code, if that was supplied."""

    @property
    def run(self) -> Run | None:
        """The source if it is a whole run, and None if it is a view."""
        return self.source if isinstance(self.source, Run) else None

    @property
    def holds_secrets(self) -> bool:
        """Whether private values are shown, as by a run or by curious agents' view."""
        return isinstance(self.source, Run) or bool(self.source.manifest.observer.curious)

    @property
    def components(self) -> int:
        """How many of a state's numbers are shown."""
        return self.frames.states.shape[2]

    @property
    def sealed(self) -> bool:
        return bool(self.source.manifest.settings.get("sealed"))

    @property
    def messages_are_states(self) -> bool:
        """Whether a message has a state's shape, so that it can share a state's axis and colour."""
        manifest = self.source.manifest
        return manifest.timing.in_step and self.traffic.width == self.state_width

    @property
    def time_axis(self) -> tuple[str, float]:
        """What time is called, and how much of it a round takes."""
        manifest = self.source.manifest
        return manifest.timing.axis(manifest.round_time, manifest.faults)

    def times(self, steps: Ints) -> Floats:
        """Convert steps to positions on the time axis."""
        _, round_duration = self.time_axis
        return steps.astype(np.float64) * round_duration

    @property
    def thinned(self) -> list[str]:
        """Sentences that say what the source holds and the page does not."""
        source = self.source
        notes = [omission.note for omission in self.network.omissions]
        recorded = source.record.rounds
        width = self.state_width
        if (shown := int((self.frames.steps < recorded).sum())) < recorded:
            notes.append(
                f"The player stops at {shown:,} of {recorded:,} recorded rounds: "
                "the first ones, and then ever fewer."
            )
        if (kept := len(self.traffic.messages)) < (logged := int(self.traffic.logged.sum())):
            notes.append(
                f"Of the {logged:,} messages in the player's rounds, the page keeps {kept:,}, "
                "those on the observers' links first. `edgeveil log` lists them all."
            )
        if self.traffic.width > MOST_NUMBERS:
            notes.append(f"Each message shows its first {MOST_NUMBERS} numbers.")
        if self.components < width:
            notes.append(f"States show the first {self.components} of {width:,} components.")
        if self.run and len(self.curves.agents) < source.topology.agents:
            notes.append(f"The trajectories are those of {len(self.curves.agents)} agents.")
        if (left_out := len(self.attacked_views) - MOST_OBSERVERS) > 0:
            notes.append(f"The picture leaves out the last {counted(left_out, 'observer')}.")
        return notes


# States may have overflowed, and a report on that needs no warnings from numpy.
@np.errstate(all="ignore")
def read_contents(source: Source, protocol: Any) -> ReportContents:
    """Attack the views, choose the agents and steps that fit the budgets, and read those."""
    source = open_record(source)
    if isinstance(source, Run):
        # A run without its private/ folder fails here, before any long work.
        _ = source.value_rows
    views = list(source.views.values()) if isinstance(source, Run) else [source]
    run = source if isinstance(source, Run) else None
    attacked_views = [try_attack(view, protocol, run) for view in views]
    visibilities = [view.visibility for view in views[:MOST_OBSERVERS]]
    network = choose_drawn_network(source.topology, visibilities)
    timeline = _timeline(source)
    most_messages = message_budget(source)

    width = state_width(source)
    numbers_per_agent = _MOST_STATES // len(network.agents)
    components = max(1, min(width, _MOST_COMPONENTS, numbers_per_agent // _FEWEST_FRAMES))
    frame_count = min(
        numbers_per_agent // components, most_messages // _messages_per_round(source), _MOST_FRAMES
    )
    landmarks = _landmarks(source, timeline, visibilities)
    frame_steps = choose_steps(source, max(frame_count, _FEWEST_FRAMES), landmarks)

    curve_agents = evenly_spaced(network.agents, MOST_LINES)
    points_per_curve = min(_MOST_CURVE_POINTS // (len(curve_agents) * components), _MOST_FRAMES)
    curve_steps = choose_steps(
        source, max(points_per_curve, _FEWEST_CURVE_STEPS), [timeline.scrambling], timeline.stride
    )
    return ReportContents(
        source=source,
        network=network,
        attacked_views=attacked_views,
        frames=read_history(source, network.agents, frame_steps, components),
        curves=read_history(source, curve_agents, curve_steps, components),
        traffic=read_traffic(source, network, frame_steps, visibilities, most_messages),
        scrambling_rounds=source.manifest.timing.phase(timeline.scrambling),
        state_width=width,
        values=known_values(source, network.agents)[:, :_MOST_COMPONENTS],
        protocol=protocol,
    )


def _landmarks(source: Run | View, timeline: Timeline, visibilities: list[Visibility]) -> list[int]:
    """List the steps not to skip: where scrambling ends, taps start, and agents come or go."""
    tap_starts = [visibility.observers[0].start for visibility in visibilities]
    changes = np.unique(joined_samples(list(source.record.samples(AGENT_CHANGES))).rounds)
    return [timeline.scrambling, *tap_starts, *evenly_spaced(changes, _FEWEST_FRAMES).tolist()]


def evenly_spaced(items: Ints, most: int) -> Ints:
    """Pick at most this many of the items, evenly spaced from the first to the last."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(np.int64)]


def _timeline(source: Run | View) -> Timeline:
    """Give a built-in protocol's scrambling rounds and stride, and the defaults for any other."""
    entry = source.manifest.protocol
    if entry.code_hash:
        # A user's code may need secret settings, or be absent. The report can do without this.
        return Timeline()
    return recorded_protocol(entry, None).kind.timeline(source.manifest.settings)


def _messages_per_round(source: Run | View) -> int:
    """Give the mean number of messages in a round, and at least 1."""
    if isinstance(source, Run):
        return max(1, source.messages // max(1, source.rounds))
    return max(1, source.manifest.messages // max(1, source.record.rounds))
