"""The JSON files that describe a run: the public ``run.json``, and ``private/secrets.json``.

The names of the fields are the file format. A field that older files lack has a default.
"""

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
"""A run that was killed has no time to say so, and stays ``"running"``."""


class RunOutcome(msgspec.Struct, frozen=True):
    """How a run ended, and how many rounds and messages it took."""

    converged: bool
    rounds: int
    messages: int
    lost: int
    virtual_time_s: float
    stalled_at: int | None = None
    """The round from which an inexact protocol came no closer to agreement."""
    absent: tuple[int, ...] = ()
    """The agents that were not there at the end."""
    state_shape: tuple[int, ...] = ()
    """States are stored as flat rows. This is their shape, if it has two axes or more."""


class PublicSetup(msgspec.Struct, kw_only=True):
    """The set-up that every observer knows, which a run's manifest and its views' share.

    Only ``settings`` can differ: the view of curious agents has the secret ones too.
    """

    format_version: int
    protocol: ProtocolEntry
    settings: dict[str, Any]
    topology: TopologyEntry
    dimension: int
    """How many numbers each agent's value has."""
    has_rounds: bool
    round_time: float | None
    """For a protocol in continuous time, the time from one round to the next."""
    faults: Faults
    row_width: int | None = None
    """Where agents hold rows: the numbers in each. ``dimension`` has room for the most rows."""
    dictated: bool = False
    """Whether noise was given and not drawn, as explicit perturbations and a twin's are."""

    def deployment(
        self, topology: Topology, choice: ProtocolChoice, settings: Settings
    ) -> Deployment:
        """Rebuild the deployment, so that the protocol's code runs as it did in the stored run."""
        changing = FaultMap(self.faults, topology).changing
        # In format 1, large integers in messages were rounded to floats.
        exact_integers = self.format_version > 1
        return Deployment(topology, choice, settings, changing, exact_integers)

    @property
    def timing(self) -> Timing:
        return ROUNDS if self.has_rounds else CLOCKS


class RunManifest(PublicSetup, kw_only=True):
    """The contents of ``run.json``, which is written as a run starts and again as it ends."""

    exact: bool
    """Whether the protocol promises the right answer, and not only agreement."""
    engine: str
    views: list[str]
    status: Status = "running"
    made_with: dict[str, str] = {}
    recorded_rounds: int = 0
    result: RunOutcome | None = None
    """None while the run is going, and for good if it was killed."""


class PrivateManifest(msgspec.Struct, kw_only=True):
    """The contents of ``private/secrets.json``: all that could give private values away."""

    format_version: int
    seed: int
    settings: dict[str, Any]
    tolerance: float
    """It is absolute, and so it shows the values' range."""
    notes: tuple[str, ...]
    checksums: dict[str, str]
    """Those of the tables of initial values and final states, by file name."""
    row_counts: tuple[int, ...] = ()
    headings: tuple[str, ...] = ()
    """Where agents hold rows, what their source calls each column. Arrays have no headings."""
    answer: list[float] | None = None
    """What the final states should be, unless that is the mean of all values."""
    failure: str | None = None
    """Private, because it may quote an error or a drift."""
    fixed_rounds: int | None = None
    """The rounds that were asked for, or 0 for a run that stops when the agents agree."""
    given_settings: tuple[str, ...] | None = None
    """The keys of the settings that the user gave. The others are defaults, which may follow the
    values. Both fields are None in an older log, and in a run that was made from another's log."""
