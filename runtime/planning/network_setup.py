"""The part of a scenario that needs no values: the network, and who watches it."""

import dataclasses
import secrets
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from ...agents.catalogue import choose_protocol
from ...basics.errors import InputError
from ...basics.phrases import option
from ...inputs.cautions import caution, warn_of_cautions
from ...inputs.files.decoding import check_encoding
from ...inputs.graphs.source import largest_component, load_topology
from ...network.balancing import rebalanced_weights
from ...network.link_names import Name
from ...network.observers import Observer, check_observers
from ...network.topology import Topology
from .scenario import Scenario

_SEED_BITS = 48
"""A seed that we draw has at most 15 digits. So it can be retyped, and survives tools that read
JSON's numbers as floats."""


@dataclass(frozen=True, eq=False)
class NetworkSetup:
    """A loaded network with its observers. It holds the seed too, as a random network needs it."""

    topology: Topology
    dropped: list[str]
    """The agents outside the largest component, where only that was asked for."""
    observers: tuple[Observer, ...]
    seed: int


def set_up_network(scenario: Scenario) -> NetworkSetup:
    """Read or generate the scenario's network, trim and weight it as asked, and place observers."""
    seed = secrets.randbits(_SEED_BITS) if scenario.seed is None else scenario.seed
    if scenario.weights == "metropolis" and scenario.weight_column is not None:
        raise InputError(
            "Metropolis weights come from the degrees. Leave out " + option("weight_column") + "."
        )
    if scenario.encoding is not None:
        check_encoding(scenario.encoding)
    topology = load_topology(
        scenario.graph,
        seed,
        directed=scenario.directed,
        edge_columns=column_names(scenario.edge_columns),
        transpose=scenario.transpose,
        weighted=scenario.weights == "given",
        weight_column=None if scenario.weight_column is None else str(scenario.weight_column),
        encoding=scenario.encoding,
        radius=scenario.radius,
        name_column=None if scenario.name_column is None else str(scenario.name_column),
    )
    warn_of_cautions(topology.notes, topology.source)
    dropped: list[str] = []
    if scenario.largest_component:
        topology, dropped = largest_component(topology)
    if scenario.weights == "metropolis":
        topology = _with_metropolis_weights(topology)
    else:
        topology = _with_rounding_undone(topology, scenario)
    return NetworkSetup(topology, dropped, make_observers(scenario, topology), seed)


def _with_metropolis_weights(topology: Topology) -> Topology:
    """Weight each link by the degrees of its two ends, equally in both directions."""
    if not topology.symmetric:
        raise InputError(
            "Metropolis weights need links that run both ways. Use "
            + option("directed", value=False)
            + ", or give weights."
        )
    return dataclasses.replace(topology, weights=topology.metropolis_weights())


def _with_rounding_undone(topology: Topology, scenario: Scenario) -> Topology:
    """Balance given weights that miss it only by rounding, and warn of how far they moved.

    A protocol that needs no balance gets the weights exactly as they were given.
    """
    weights = rebalanced_weights(topology)
    if weights is None or topology.weights is None:
        return topology
    if choose_protocol(scenario.protocol).kind.needs == "connected":
        return topology
    largest_change = float(abs(weights / topology.weights - 1).max())
    note = caution(
        "the weights in and out of each agent nearly balance, as if rounded, so moved each by at "
        f"most {largest_change:.1e} of itself to reach the exact average; weights with all the "
        "digits of float64 need no change"
    )
    warn_of_cautions([note], topology.source)
    return dataclasses.replace(topology, weights=weights, notes=(*topology.notes, note))


def column_names(columns: tuple[Name, ...]) -> list[str] | None:
    """List the chosen columns as text, or give None if none are. ``("a, b", 3)`` names three."""
    return [word.strip() for column in columns for word in str(column).split(",")] or None


def make_observers(scenario: Scenario, topology: Topology) -> tuple[Observer, ...]:
    """List the scenario's observers, and check that the agents and links that they name exist.

    The keys ``curious`` and ``tap`` are short for observers named "curious" and "eavesdropper".
    """
    declared: list[Observer] = []
    if scenario.curious:
        declared.append(Observer(name="curious", curious=scenario.curious))
    if scenario.tap:
        declared.append(Observer(name="eavesdropper", tap=scenario.tap))
    declared += scenario.observers
    observers = tuple(
        replace(
            observer,
            curious=split_at_commas(observer.curious, topology),
            tap=split_at_commas(observer.tap, topology),
        )
        for observer in declared
    )
    check_observers(observers, topology)
    return observers


def split_at_commas(entries: tuple[Any, ...], topology: Topology) -> tuple[Any, ...]:
    """Split ``A,B`` and ``A:B,C:D`` at their commas, and drop repeats.

    An entry stays whole if it contains an agent's name that has a comma, such as ``Doe, Jane``.
    """
    items: list[Any] = []
    for entry in entries:
        has_comma = isinstance(entry, str) and "," in entry
        if has_comma and not any("," in name and name in entry for name in topology.names):
            items += [word.strip() for word in entry.split(",")]
        else:
            items.append(entry)
    return tuple(dict.fromkeys(items))
