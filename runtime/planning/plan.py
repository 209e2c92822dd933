"""A plan: a scenario with every file read, every default chosen and every check passed.

Making a plan is where input is refused, so that an engine can trust what it is given. The *scale*
of a run is the range of its values. The user's ``tol`` is a share of that, and the plan's
``tolerance`` is the same in the values' own unit.
"""

import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...agents.catalogue import ProtocolChoice, choose_protocol
from ...agents.deployment import Deployment
from ...agents.dictation import DictatedDraws
from ...agents.inspection import mentions
from ...agents.protocol import Situation, Timeline
from ...agents.settings import Settings, read_settings
from ...basics.arrays import Floats
from ...basics.errors import EdgeveilWarning, InputError
from ...basics.randomness import derived_seed, uniform_draw
from ...basics.rows import RowLayout
from ...network.ciphers import require_cryptography
from ...network.faults import FaultMap
from ...network.observers import Observer
from ...network.timing import Timing
from ...network.topology import Topology
from .agent_values import LoadedValues, load_agent_values
from .compatibility import (
    precision_problem,
    require_fitting_changes,
    require_fitting_faults,
    require_fitting_network,
)
from .network_setup import NetworkSetup, set_up_network
from .perturbations import dictate_perturbations
from .scenario import Scenario, refuse_misplaced_keys

ROUNDING_ULPS = 4096
"""A tolerance of this many units in the last place is taken to be safe from rounding. It is rough:
about 1e-12 of the numbers' size. A much lower one would let runs stall just short of it."""
_MIN_TOLERANCE_ULPS = 32
"""No tolerance is tighter than this, even on the fastest network. It is a rough allowance for the
rounding of a few sums."""
_STALL_MARGIN = 4
"""The tolerance is kept this many times above the estimated error at which states stop moving."""
_ASSUMED_DECAY = 0.98
"""The factor on the error in each round, for a protocol that states none. It is a guess at a fairly
slow network."""
_MIN_SPECTRAL_GAP = 1e-9
"""It only prevents a division by zero: at this gap ``ROUNDING_ULPS`` has long taken over."""


@dataclass(frozen=True, eq=False)
class Plan:
    """All that an engine needs for one run. The same plan always gives the same bits."""

    deployment: Deployment
    """The network, the protocol and its settings."""
    values: Floats
    """One row for each agent."""
    faults: FaultMap
    observers: tuple[Observer, ...]
    seed: int
    tolerance: float
    """Absolute, and so derived from private values. It is 0 where the answer must be exact."""
    rounds: int | None = None
    """If set, the run stops after exactly this many, converged or not."""
    max_rounds: int | None = None
    recorded_rounds: float | None = None
    """How many rounds the log keeps. Unset, it keeps all, but stops at a size limit."""
    engine: str = "auto"
    draws: DictatedDraws | None = None
    """Draws that agents take in place of random ones, as for given perturbations or a twin."""
    notes: tuple[str, ...] = ()
    """Remarks on how the values were read."""
    given_settings: tuple[str, ...] | None = None
    """The keys of the settings that the user gave, or None if the plan is not from a scenario."""
    headings: tuple[str, ...] = ()
    """Where agents hold rows, what their source calls each column."""

    @property
    def topology(self) -> Topology:
        return self.deployment.topology

    @property
    def timeline(self) -> Timeline:
        return self.deployment.timeline

    @property
    def timing(self) -> Timing:
        return self.deployment.protocol.timing

    @property
    def dimension(self) -> int:
        """How many numbers each agent's value has."""
        return self.values.shape[1]

    @property
    def logged_rounds(self) -> float:
        """``recorded_rounds`` as a number to compare a round with: infinity if it is unset."""
        return math.inf if self.recorded_rounds is None else self.recorded_rounds

    @property
    def situation(self) -> Situation:
        """The facts that the protocol's default settings were chosen from."""
        rows = self.deployment.row_layout and self.deployment.row_layout.unpacked(self.values)
        return make_situation(self.topology, value_scale(self.values), self.seed, rows)


def make_plan(scenario: Scenario, setup: NetworkSetup | None = None) -> Plan:
    """Load what the scenario names, settle the protocol's settings, and refuse what cannot work.

    Pass ``setup`` to reuse a network that has been loaded already.
    """
    protocol = choose_protocol(scenario.protocol)
    setup = setup or set_up_network(scenario)
    topology = setup.topology
    require_fitting_network(protocol, topology)

    loaded: LoadedValues = load_agent_values(scenario, setup, protocol)
    values = loaded.numbers
    dimension = values.shape[1]
    if dimension > 1 and not protocol.kind.takes_vectors:
        raise InputError(f"{protocol.name} averages one number an agent. Give a single column.")
    tables = loaded.rows and loaded.rows.unpacked(values)
    situation = make_situation(topology, value_scale(values), setup.seed, tables)

    faults = FaultMap(scenario.faults, topology)
    refuse_misplaced_keys(scenario, protocol.kind.defaults)
    deployment = make_deployment(protocol, scenario.settings, situation, changing=faults.changing)
    if deployment.sealed:
        require_cryptography()
    require_fitting_faults(protocol, faults)
    require_fitting_changes(deployment, faults)
    draws = dictate_perturbations(scenario.perturbations, deployment, dimension)
    tolerance = _settle_tolerance(scenario, deployment, situation, values)
    return Plan(
        deployment=deployment,
        values=values,
        faults=faults,
        observers=setup.observers,
        seed=setup.seed,
        tolerance=tolerance,
        rounds=scenario.rounds,
        max_rounds=scenario.max_rounds,
        recorded_rounds=_parse_record(scenario.record),
        engine=scenario.engine,
        draws=draws,
        notes=loaded.notes,
        headings=loaded.headings,
        given_settings=tuple(scenario.settings),
    )


def _settle_tolerance(
    scenario: Scenario, deployment: Deployment, situation: Situation, values: Floats
) -> float:
    """Give the absolute tolerance, and refuse settings under which rounding would exceed it.

    A run of a fixed number of rounds does not have to reach it, and so is only warned.
    """
    protocol = deployment.protocol
    tolerance = absolute_tolerance(
        scenario.tol, situation.scale, float(np.abs(values).max()), deployment
    )
    # A protocol in whole numbers ends on the exact answer, if its check accepts the values.
    if protocol.in_whole_numbers:
        protocol.check_whole_numbers(values, deployment.settings)
        tolerance = 0.0
    if problem := precision_problem(
        protocol, deployment.settings, scenario.settings, situation, tolerance
    ):
        if scenario.rounds is None:
            raise InputError(problem)
        warnings.warn(problem, EdgeveilWarning, stacklevel=3)
    return tolerance


def value_scale(values: Floats) -> float:
    """Give the widest range of a column. For equal values it is their size, and for zeros 1."""
    return float(np.ptp(values, axis=0).max()) or float(np.abs(values).max()) or 1.0


def make_situation(
    topology: Topology, scale: float, seed: int, rows: tuple[Floats, ...] | None = None
) -> Situation:
    """Collect what a protocol may base its default settings on, with seeded random numbers."""

    def uniform_for(purpose: str) -> float:
        return uniform_draw(derived_seed(seed, purpose), 0)

    return Situation(topology, scale, uniform_for, rows or ())


def make_deployment(
    protocol: ProtocolChoice, given: Settings, situation: Situation, changing: bool = False
) -> Deployment:
    """Complete the ``given`` settings with the protocol's defaults, and bind them to the network.

    ``changing`` says whether agents or links come and go during the run.
    """
    settings: dict[str, Any] = read_settings(protocol.name, protocol.kind.defaults, given)
    protocol.kind.configure(settings, situation)
    scrambling_rounds = protocol.timing.phase(protocol.kind.timeline(settings).scrambling)
    # Sealing covers the scrambling rounds, and whatever the protocol's code marks with seal().
    if (
        settings.get("sealed")
        and not scrambling_rounds
        and not mentions(protocol.kind.__mro__, "seal")
    ):
        alternative = ", or set its `scrambling_rounds`" if protocol.timing.in_step else ""
        raise InputError(
            f"{protocol.name} has nothing to seal. Mark it with self.seal(){alternative}."
        )
    layout = None
    if situation.rows:
        _, layout = RowLayout.packed(situation.rows)
    return Deployment(situation.topology, protocol, settings, changing, row_layout=layout)


def absolute_tolerance(
    tol: float, scale: float, largest_value: float, deployment: Deployment
) -> float:
    """Turn a share of the values' range into an absolute tolerance that floats can reach.

    A state stops moving once its step is below half the spacing of floats. The step is about the
    error times 1 − decay, so the slower the network, the further from the average that happens.
    This matters for values such as 1e9 and 1e9 + 1, whose range is tiny beside their size.
    """
    requested = tol * scale
    spacing = math.ulp(largest_value)
    if requested >= ROUNDING_ULPS * spacing:
        return requested
    protocol_class = deployment.protocol.kind
    decay = protocol_class.decay(deployment.settings, deployment.topology) or _ASSUMED_DECAY
    stall_ulps = _STALL_MARGIN / max(1 - decay, _MIN_SPECTRAL_GAP)
    return max(requested, spacing * min(max(stall_ulps, _MIN_TOLERANCE_ULPS), ROUNDING_ULPS))


def _parse_record(record: str | None) -> float | None:
    """Turn ``all``, ``none`` or ``first:K`` into the number of rounds that the log keeps."""
    if record is None:
        return None
    if match := re.fullmatch(r"first:(\d{1,12})", record):
        return int(match[1])
    if record not in ("all", "none"):
        raise InputError(f"cannot record {record!r}. Give all, none, or first:K for K rounds.")
    return math.inf if record == "all" else 0
