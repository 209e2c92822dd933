"""The part of a scenario that needs no values: the network, and who watches it."""

import dataclasses
import secrets
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from ...basics.errors import InputError
from ...inputs.cautions import warn_of_cautions
from ...inputs.files.decoding import check_encoding
from ...inputs.graphs.source import largest_component, load_topology
from ...network.link_names import Name
from ...network.observers import Observer, check_observers
from ...network.topology import Topology
from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class NetworkSetup:
    topology: Topology
    dropped: list[str]
    """The agents outside the largest component, where only that was asked for."""
    observers: tuple[Observer, ...]
    seed: int


def set_up_network(scenario: Scenario) -> NetworkSetup:
    seed = secrets.randbits(48) if scenario.seed is None else scenario.seed
    if scenario.weights == "metropolis" and scenario.weight_column is not None:
        raise InputError("Metropolis weights come from the degrees. Leave out --weight-column.")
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
    return NetworkSetup(topology, dropped, observers_of(scenario, topology), seed)


def _with_metropolis_weights(topology: Topology) -> Topology:
    if not topology.symmetric:
        raise InputError(
            "Metropolis weights need links that run both ways. Use --undirected, or give weights."
        )
    return dataclasses.replace(topology, weights=topology.metropolis_weights())


def column_names(columns: tuple[Name, ...]) -> list[str] | None:
    return [word.strip() for column in columns for word in str(column).split(",")] or None


def observers_of(scenario: Scenario, topology: Topology) -> tuple[Observer, ...]:
    short = [
        Observer(name="curious", curious=scenario.curious),
        Observer(name="eavesdropper", tap=scenario.tap),
    ]
    short = [observer for observer in short if observer.curious or observer.tap]
    observers = tuple(
        replace(
            each,
            curious=split_at_commas(each.curious, topology),
            tap=split_at_commas(each.tap, topology),
        )
        for each in (*short, *scenario.observers)
    )
    check_observers(observers, topology)
    return observers


def split_at_commas(given: tuple[Any, ...], topology: Topology) -> tuple[Any, ...]:
    """Split ``A,B`` and ``A:B,C:D`` at their commas, unless a comma is part of an agent's name."""
    items: list[Any] = []
    for item in given:
        listed = isinstance(item, str) and "," in item
        if listed and not any("," in name and name in item for name in topology.names):
            items += [word.strip() for word in item.split(",")]
        else:
            items.append(item)
    return tuple(dict.fromkeys(items))
