"""The small files of a run's folder: what is public in ``run.json``, and what is private."""

from typing import Any, Literal

import msgspec

from ..agents.catalogue import ProtocolChoice, ProtocolEntry
from ..agents.deployment import Deployment
from ..agents.settings import Settings
from ..network.faults import FaultMap, Faults
from ..network.timing import CLOCKS, ROUNDS, Timing
from ..network.topology import Topology
from .parts import TopologyEntry

Status = Literal["running", "finished", "interrupted", "crashed"]


class RunOutcome(msgspec.Struct, frozen=True):
    converged: bool
    rounds: int
    messages: int
    lost: int
    virtual_time_s: float
    stalled_at: int | None = None
    absent: tuple[int, ...] = ()
    """The agents that were not there at the end."""
    state_shape: tuple[int, ...] = ()
    """Given only for states of two axes or more."""


class PublicSetup(msgspec.Struct, kw_only=True):
    """What a run and each of its views say alike, but that a view may know more settings."""

    format_version: int
    protocol: ProtocolEntry
    settings: dict[str, Any]
    topology: TopologyEntry
    dimension: int
    has_rounds: bool
    round_time: float | None
    faults: Faults
    row_width: int | None = None
    """Where agents hold rows: the numbers in each. ``dimension`` has room for the most rows."""
    dictated: bool = False
    """Whether noise was given and not drawn, as explicit perturbations and a twin's are."""

    def deployment(
        self, topology: Topology, choice: ProtocolChoice, settings: Settings
    ) -> Deployment:
        changing = FaultMap(self.faults, topology).changing
        return Deployment(topology, choice, settings, changing, self.format_version > 1)

    @property
    def timing(self) -> Timing:
        return ROUNDS if self.has_rounds else CLOCKS


class RunManifest(PublicSetup, kw_only=True):
    exact: bool
    engine: str
    views: list[str]
    status: Status = "running"
    made_with: dict[str, str] = {}
    recorded_rounds: int = 0
    result: RunOutcome | None = None


class PrivateManifest(msgspec.Struct, kw_only=True):
    format_version: int
    seed: int
    settings: dict[str, Any]
    tolerance: float
    notes: tuple[str, ...]
    checksums: dict[str, str]
    row_counts: tuple[int, ...] = ()
    answer: list[float] | None = None
    """What the final states should be, unless that is the mean of all values."""
    failure: str | None = None
    """Private, because it may quote an error or a drift."""
