"""Say what was read as a network."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Never, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.results import Presentable, format_numbers, json_numbers
from ...basics.text import comma_list, counted
from ...network.topology import Topology
from .network_setup import set_up_network
from .option_types import (
    Column,
    Columns,
    WeightRule,
)
from .scenario import load_scenario, read_scenario_file, scenario_options

_FEW = 5


@dataclass(frozen=True, eq=False, repr=False)
class NetworkSummary(Presentable):
    topology: Topology
    values: Sequence[Floats] | None = None
    """Those of the first few agents, where values were given."""
    value_notes: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        return [*self.topology.notes, *self.value_notes]

    def _first_links(self) -> list[tuple[str, str]]:
        return [self.topology.ends(link) for link in range(min(_FEW, self.topology.links))]

    def _first_values(self) -> dict[str, Floats]:
        return dict(zip(self.topology.names, self.values or (), strict=False))

    def one_neighbour(self) -> list[str]:
        """The agents that a single curious neighbour exposes."""
        degrees = np.diff(self.topology.neighbourhoods().indptr)
        return self.topology.named(np.flatnonzero(degrees == 1))

    def to_networkx(self) -> Any:
        import networkx as nx

        topology = self.topology
        made = cast(Any, nx.DiGraph if topology.directed or not topology.reciprocal else nx.Graph)()
        made.add_nodes_from(topology.names)
        ends = (topology.named(topology.senders), topology.named(topology.receivers))
        if topology.weights is None:
            made.add_edges_from(zip(*ends, strict=True))
        else:
            made.add_weighted_edges_from(zip(*ends, topology.weights.tolist(), strict=True))
        return made

    def to_dict(self) -> dict[str, Any]:
        topology = self.topology
        degrees = np.concatenate((topology.in_degrees, topology.out_degrees))
        sample: dict[str, Any] = {}
        if self.values:
            sample["first_links"] = list(map(list, self._first_links()))
            sample["first_values"] = {
                name: json_numbers(row[0] if row.shape == (1,) else row)
                for name, row in self._first_values().items()
            }
        return {
            "agents": topology.agents,
            "links": topology.links,
            "directed": topology.directed,
            "connected": topology.connected,
            "balanced": topology.balanced,
            "components": sorted(np.bincount(topology.component_labels).tolist(), reverse=True),
            "degrees": {
                "min": int(degrees.min()),
                "mean": topology.links / topology.agents,
                "max": int(degrees.max()),
            },
            "one_neighbour": self.one_neighbour(),
            "notes": self.notes,
        } | sample

    def lines(self) -> list[tuple[str, str]]:
        facts, topology = self.to_dict(), self.topology
        degrees, sizes, leaves = facts["degrees"], facts["components"], facts["one_neighbour"]
        parts = (
            f"no: {len(sizes):,} components, of {comma_list([f'{size:,}' for size in sizes])} agents; "
            "--largest-component keeps the first"
        )
        uneven = topology.named(np.flatnonzero(topology.in_degrees != topology.out_degrees))
        return [
            ("Network", topology.summary()),
            *(("", note) for note in topology.notes),
            ("Agents", comma_list(topology.names)),
            ("Degrees", f"{degrees['min']} to {degrees['max']}, {degrees['mean']:.3g} on average"),
            ("Connected", "yes" if topology.connected else parts),
            ("Balanced", f"no, at {comma_list(uneven)}; edge-async can run" if uneven else "yes"),
            (
                "One neighbour",
                f"{counted(len(leaves), 'agent')}: {comma_list(leaves)}".rstrip(": "),
            ),
            *self._sample_lines(),
        ]

    def _sample_lines(self) -> list[tuple[str, str]]:
        if not self.values:
            return []
        links = [f"{sender} → {receiver}" for sender, receiver in self._first_links()]
        values = [
            f"{name} = {format_numbers(row.ravel())}" for name, row in self._first_values().items()
        ]
        return [
            ("First links", comma_list(links)),
            ("First values", comma_list(values)),
            *(("", note) for note in self.value_notes),
        ]


def graph(
    graph: Any = None,
    *,
    scenario: str | PathLike[str] | None = None,
    values: Any = None,
    directed: bool | None = None,
    transpose: bool | None = None,
    largest_component: bool | None = None,
    edge_columns: Columns | None = None,
    weights: WeightRule | None = None,
    weight_column: Column | None = None,
    radius: float | None = None,
    encoding: str | None = None,
    value_column: Columns | None = None,
    name_column: Column | None = None,
    rows: bool | None = None,
    seed: int | None = None,
    **unknown: Never,
) -> NetworkSummary:
    """Read a network as ``simulate`` would, and describe it. ``options`` are a scenario's keys."""
    chosen = load_scenario(scenario, scenario_options(locals()))
    setup = set_up_network(chosen)
    from_file = isinstance(chosen.values, str) and os.path.isfile(chosen.values)
    if values is None and not from_file:
        return NetworkSummary(setup.topology)
    from .plan import values_of

    held = values_of(chosen, setup)
    by_agent = held.numbers if held.rows is None else held.rows.unpacked(held.numbers)
    return NetworkSummary(setup.topology, list(by_agent[:_FEW]), held.notes)


def is_scenario(file: Path) -> bool:
    """Whether a file that may be either is a scenario, and not a network."""
    if file.suffix.lower() == ".toml":
        return True
    try:
        return file.is_file() and file.stat().st_size < 1 << 20 and bool(read_scenario_file(file))
    except InputError:
        return False
