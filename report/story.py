"""All that the page and the figures show of a run or a view, gathered once and bounded in size."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from ..agents.catalogue import recorded_protocol
from ..agents.protocol import Timeline
from ..basics.arrays import Floats, Ints
from ..basics.text import counted
from ..network.segments import AGENT_CHANGES, joined_samples
from ..records.views import View
from ..runtime.listing import open_record
from ..runtime.run import Run
from .history import History, choose_steps, known_values, read_history, state_width
from .outlook import Outlook, outlook_of
from .scene import Scene, choose_scene
from .traffic import MOST_NUMBERS, Traffic, message_budget, read_traffic

Source = Run | View | str | PathLike[str]

MOST_OBSERVERS = 8
MOST_LINES = 60
_FEWEST_FRAMES, _MOST_FRAMES = 30, 1_200
_MOST_STATES = 180_000
_MOST_COMPONENTS = 4
_MOST_POINTS = 18_000


@dataclass(frozen=True, eq=False)
class Story:
    source: Run | View
    scene: Scene
    outlooks: list[Outlook]
    frames: History
    """Every drawn agent, at the steps that the player stops at."""
    curves: History
    """Few agents at many steps, for the charts."""
    traffic: Traffic
    scrambling_rounds: int
    width: int
    """How many numbers a state has."""
    values: Floats
    """The drawn agents' first few, or NaN."""
    protocol: Any
    """A user's code, if that was supplied."""

    @property
    def run(self) -> Run | None:
        return self.source if isinstance(self.source, Run) else None

    @property
    def holds_secrets(self) -> bool:
        return isinstance(self.source, Run) or bool(self.source.manifest.observer.curious)

    @property
    def components(self) -> int:
        return self.frames.states.shape[2]

    @property
    def sealed(self) -> bool:
        return bool(self.source.manifest.settings.get("sealed"))

    @property
    def messages_are_states(self) -> bool:
        """Whether a message has a state's shape, so that it can share a state's axis and colour."""
        manifest = self.source.manifest
        return manifest.timing.in_step and self.traffic.width == self.width

    @property
    def axis(self) -> tuple[str, float]:
        """What time is called, and how much of it a round takes."""
        manifest = self.source.manifest
        return manifest.timing.axis(manifest.round_time, manifest.faults)

    def times(self, steps: Ints) -> Floats:
        return steps.astype(np.float64) * self.axis[1]

    @property
    def thinned(self) -> list[str]:
        """What the source holds and the page does not."""
        source, notes = self.source, list(self.scene.thinned)
        recorded, dimension = source.record.rounds, self.width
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
        if self.components < dimension:
            notes.append(f"States show the first {self.components} of {dimension:,} components.")
        if self.run and len(self.curves.agents) < source.topology.agents:
            notes.append(f"The trajectories are those of {len(self.curves.agents)} agents.")
        if (more := len(self.outlooks) - MOST_OBSERVERS) > 0:
            notes.append(f"The picture leaves out the last {counted(more, 'observer')}.")
        return notes


# States may have overflowed, and a report on that needs no warnings from numpy.
@np.errstate(all="ignore")
def read_story(source: Source, protocol: Any) -> Story:
    source = open_record(source)
    if isinstance(source, Run):
        # Before any long work: this is what fails when private/ was not handed over.
        _ = source.value_rows
    views = list(source.views.values()) if isinstance(source, Run) else [source]
    outlooks = [outlook_of(view, protocol) for view in views]
    visibilitys = [view.visibility for view in views[:MOST_OBSERVERS]]
    scene = choose_scene(source.topology, visibilitys)
    timeline, budget = _timeline(source), message_budget(source)

    room, width = _MOST_STATES // len(scene.agents), state_width(source)
    components = max(1, min(width, _MOST_COMPONENTS, room // _FEWEST_FRAMES))
    frames = min(room // components, budget // _messages_per_round(source), _MOST_FRAMES)
    landmarks = [
        timeline.scrambling,
        *(visibility.observers[0].start for visibility in visibilitys),
    ]
    changes = joined_samples(list(source.record.samples(AGENT_CHANGES))).rounds
    landmarks += spaced(np.unique(changes), _FEWEST_FRAMES).tolist()
    steps = choose_steps(source, max(frames, _FEWEST_FRAMES), landmarks)

    lines = scene.agents[spaced(np.arange(len(scene.agents)), MOST_LINES)]
    points = min(_MOST_POINTS // (len(lines) * components), _MOST_FRAMES)
    fine = choose_steps(source, max(points, 200), [timeline.scrambling], timeline.stride)
    return Story(
        source,
        scene,
        outlooks,
        read_history(source, scene.agents, steps, components),
        read_history(source, lines, fine, components),
        read_traffic(source, scene, steps, visibilitys, budget),
        source.manifest.timing.phase(timeline.scrambling),
        width,
        known_values(source, scene.agents)[:, :_MOST_COMPONENTS],
        protocol,
    )


def spaced(items: Ints, most: int) -> Ints:
    """At most this many, evenly spaced."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(np.int64)]


def _timeline(source: Run | View) -> Timeline:
    entry = source.manifest.protocol
    if entry.code_hash:
        # A user's code may need secret settings, or be absent; the marks can do without.
        return Timeline()
    return recorded_protocol(entry, None).kind.timeline(source.manifest.settings)


def _messages_per_round(source: Run | View) -> int:
    if isinstance(source, Run):
        return max(1, source.messages // max(1, source.rounds))
    return max(1, source.manifest.messages // max(1, source.record.rounds))
