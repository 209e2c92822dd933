"""A plan: a scenario with every file read, every default chosen and every check passed."""

import math
import os
import re
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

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
from ...inputs.cautions import warn_of_cautions
from ...inputs.values.rows import is_ragged, load_rows
from ...inputs.values.source import load_values
from ...network.ciphers import require_cryptography
from ...network.faults import FaultMap
from ...network.observers import Observer
from ...network.timing import Timing
from ...network.topology import Topology
from .compatibility import (
    precision_problem,
    require_fitting_changes,
    require_fitting_faults,
    require_fitting_network,
)
from .network_setup import NetworkSetup, column_names, set_up_network
from .perturbations import given_draws
from .scenario import Scenario

_SIZE_LIMIT = 1e100


@dataclass(frozen=True, eq=False)
class Plan:
    deployment: Deployment
    values: Floats
    """One row for each agent."""
    faults: FaultMap
    observers: tuple[Observer, ...]
    seed: int
    tolerance: float
    """Absolute, and so derived from private values. It is 0 where the answer must be exact."""
    rounds: int | None = None
    max_rounds: int | None = None
    recorded_rounds: float | None = None
    """How many rounds the log keeps. Unset, it keeps all, but stops at a size limit."""
    engine: str = "auto"
    draws: DictatedDraws | None = None
    notes: tuple[str, ...] = ()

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
        return self.values.shape[1]

    @property
    def logged_rounds(self) -> float:
        return math.inf if self.recorded_rounds is None else self.recorded_rounds

    @property
    def situation(self) -> Situation:
        rows = self.deployment.rows and self.deployment.rows.unpacked(self.values)
        return situation_of(self.topology, scale_of(self.values), self.seed, rows)


def make_plan(scenario: Scenario, setup: NetworkSetup | None = None) -> Plan:
    protocol = choose_protocol(scenario.protocol)
    setup = setup or set_up_network(scenario)
    topology = setup.topology
    require_fitting_network(protocol, topology)
    values, notes, rows = values_of(scenario, setup, protocol)
    if values.shape[1] > 1 and not protocol.kind.takes_vectors:
        raise InputError(f"{protocol.name} averages one number an agent. Give a single column.")
    situation = situation_of(topology, scale_of(values), setup.seed, rows and rows.unpacked(values))
    faults = FaultMap(scenario.faults, topology)
    deployment = make_deployment(protocol, scenario.settings, situation, faults.changing)
    if deployment.sealed:
        require_cryptography()
    require_fitting_faults(protocol, faults)
    require_fitting_changes(deployment, faults)
    draws = given_draws(scenario.perturbations, deployment, values.shape[1])
    tolerance = tolerance_of(scenario.tol, situation.scale, float(np.abs(values).max()), deployment)
    if protocol.counting:
        protocol.counting(values, deployment.settings)
        tolerance = 0.0
    if problem := precision_problem(
        protocol, deployment.settings, scenario.settings, situation, tolerance
    ):
        if scenario.rounds is None:
            raise InputError(problem)
        warnings.warn(problem, EdgeveilWarning, stacklevel=2)
    return Plan(
        deployment,
        values,
        faults,
        setup.observers,
        setup.seed,
        tolerance,
        scenario.rounds,
        scenario.max_rounds,
        _recorded_rounds(scenario.record),
        scenario.engine,
        draws,
        notes,
    )


class LoadedValues(NamedTuple):
    numbers: Floats
    """One flat row for each agent."""
    notes: tuple[str, ...]
    rows: RowLayout | None

    def given(self) -> dict[str, Any]:
        """Scenario keys that give them again, whatever the seed and wherever a file was."""
        values = self.numbers if self.rows is None else list(self.rows.unpacked(self.numbers))
        picks = {"value_column": (), "name_column": None}
        return {"values": values, **picks, "rows": self.rows is not None}


def values_of(
    scenario: Scenario, setup: NetworkSetup, protocol: ProtocolChoice | None = None
) -> LoadedValues:
    given, rows = scenario.values, None
    protocol = protocol or choose_protocol(scenario.protocol)
    if given is None and isinstance(scenario.graph, str) and scenario.graph == "paper":
        from ...inputs.graphs.generators import PAPER_VALUES

        given = PAPER_VALUES
    names, columns = setup.topology.names, column_names(scenario.value_column)
    file = os.fspath(cast(str, given)) if isinstance(given, str | os.PathLike) else ""
    key = None if scenario.name_column is None else str(scenario.name_column)
    if key is not None and scenario.radius is None and not os.path.isfile(file):
        raise InputError("--name-column picks from a file, and these values are none. Remove it.")
    if (
        scenario.rows
        or protocol.kind.takes_rows is True
        or (is_ragged(given) and protocol.right_answer)
    ):
        if protocol.right_answer is None or protocol.counting:
            raise InputError(
                f"{protocol.name} averages, and takes no rows. Leave out --rows, use least-squares "
                "or gradient-tracking, or give your protocol a right_answer()."
            )
        tables, notes = load_rows(
            given, names, setup.seed, columns, setup.dropped, key, scenario.encoding
        )
        values, rows = RowLayout.packed(tables)
    else:
        values, notes = load_values(
            given,
            names,
            setup.seed,
            columns=columns,
            dropped=setup.dropped,
            name_column=key,
            encoding=scenario.encoding,
        )
    warn_of_cautions(notes, os.path.basename(file))
    size = float(np.abs(values).max())
    if size and not 1 / _SIZE_LIMIT < size < _SIZE_LIMIT:
        raise InputError(
            f"the largest value must lie between {1 / _SIZE_LIMIT:g} and {_SIZE_LIMIT:g} in size, "
            "to leave room for perturbations and their squares. Use another unit."
        )
    return LoadedValues(values, notes, rows)


def scale_of(values: Floats) -> float:
    """The widest range of a column. For equal values it is their size, and for zeros 1."""
    return float(np.ptp(values, axis=0).max()) or float(np.abs(values).max()) or 1.0


def situation_of(
    topology: Topology, scale: float, seed: int, rows: tuple[Floats, ...] | None = None
) -> Situation:
    return Situation(
        topology, scale, lambda purpose: uniform_draw(derived_seed(seed, purpose), 0), rows or ()
    )


def make_deployment(
    protocol: ProtocolChoice, given: Settings, situation: Situation, changing: bool = False
) -> Deployment:
    settings: dict[str, Any] = read_settings(protocol.name, protocol.kind.defaults, given)
    protocol.kind.configure(settings, situation)
    phase = protocol.timing.phase(protocol.kind.timeline(settings).scrambling)
    if settings.get("sealed") and not phase and not mentions(protocol.kind.__mro__, "seal"):
        rounds = ", or set its `scrambling_rounds`" * protocol.timing.in_step
        raise InputError(f"{protocol.name} has nothing to seal. Mark it with self.seal(){rounds}.")
    rows = RowLayout.packed(situation.rows)[1] if situation.rows else None
    return Deployment(situation.topology, protocol, settings, changing, rows=rows)


def tolerance_of(tol: float, scale: float, size: float, deployment: Deployment) -> float:
    wanted, spacing = tol * scale, math.ulp(size)
    if wanted >= 4096 * spacing:
        return wanted
    # A state stops moving once its step is below half the spacing of floats. The slower the
    # network, the further from the average that happens.
    decay = deployment.protocol.kind.decay(deployment.settings, deployment.topology) or 0.98
    return max(wanted, spacing * min(max(4 / max(1 - decay, 1e-9), 32), 4096))


def _recorded_rounds(record: str | None) -> float | None:
    if record is None:
        return None
    if found := re.fullmatch(r"first:(\d{1,12})", record):
        return int(found[1])
    if record not in ("all", "none"):
        raise InputError(f"cannot record {record!r}. Give all, none, or first:K for K rounds.")
    return math.inf if record == "all" else 0
