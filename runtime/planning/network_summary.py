"""Say what was read as a network, so that a user can check a file before running anything on it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Never, cast

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.results import Presentable, format_numbers, json_numbers
from ...basics.text import comma_list, counted
from ...network.topology import Topology
from .network_setup import set_up_network
from .option_types import (
    Column,
    Columns,
    MissingRule,
    WeightRule,
)
from .scenario import load_scenario, read_scenario_file, scenario_options

_SAMPLE_SIZE = 5
"""The links and values shown: enough to compare with the top of a file, and they fit on a line."""
_MAX_SCENARIO_BYTES = 1 << 20
"""A larger file is taken for a network without trying it as TOML, which would be slow. The size is
rough: scenarios are written by hand, and are far smaller."""


@dataclass(frozen=True, eq=False, repr=False)
class NetworkSummary(Presentable):
    """A network as it was read. Printing it shows its size, degrees, components and balance.

    Attributes
    ----------
    notes
        Remarks on how the files were read, such as what was assumed or left out.

    Methods
    -------
    to_networkx()
        The network as a networkx graph.
    to_dict()
        The facts as plain data, as ``edgeveil graph --json`` prints them.

    Notes
    -----
    Other members are internal, and may change.
    """

    topology: Topology
    values: Sequence[Floats] | None = None
    """Those of the first few agents, where values were given."""
    value_notes: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        return [str(note) for note in (*self.topology.notes, *self.value_notes)]

    def _first_links(self) -> list[tuple[str, str]]:
        return [self.topology.ends(link) for link in range(min(_SAMPLE_SIZE, self.topology.links))]

    def _first_values(self) -> dict[str, Floats]:
        return dict(zip(self.topology.names, self.values or (), strict=False))

    def one_neighbour(self) -> list[str]:
        """Name the agents that have only one neighbour, which sees all that they send and get."""
        degrees = np.diff(self.topology.neighbourhoods().indptr)
        return self.topology.named(np.flatnonzero(degrees == 1))

    def to_networkx(self) -> Any:
        """Give a ``Graph``, or a ``DiGraph`` if the links or their weights differ by direction."""
        import networkx as nx

        topology = self.topology
        is_directed = topology.directed or not topology.reciprocal
        network = cast(Any, nx.DiGraph if is_directed else nx.Graph)()
        network.add_nodes_from(topology.names)
        senders = topology.named(topology.senders)
        receivers = topology.named(topology.receivers)
        if topology.weights is None:
            network.add_edges_from(zip(senders, receivers, strict=True))
        else:
            weights = topology.weights.tolist()
            network.add_weighted_edges_from(zip(senders, receivers, weights, strict=True))
        return network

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
        facts = self.to_dict()
        topology = self.topology
        degrees = facts["degrees"]
        connected = "yes"
        if not topology.connected:
            sizes = [f"{size:,}" for size in facts["components"]]
            connected = (
                f"no: {len(sizes):,} components, of {comma_list(sizes)} agents; "
                f"{option('largest_component', value=True)} keeps the first"
            )
        balanced = "yes"
        if unbalanced := topology.named(
            np.flatnonzero(topology.in_degrees != topology.out_degrees)
        ):
            balanced = f"no, at {comma_list(unbalanced)}; edge-async can run"
        leaves = facts["one_neighbour"]
        return [
            ("Network", topology.summary()),
            *(("", note) for note in topology.notes),
            ("Agents", comma_list(topology.names)),
            ("Degrees", f"{degrees['min']} to {degrees['max']}, {degrees['mean']:.3g} on average"),
            ("Connected", connected),
            ("Balanced", balanced),
            (
                "One neighbour",
                f"{counted(len(leaves), 'agent')}: {comma_list(leaves)}".rstrip(": "),
            ),
            *self._sample_lines(),
        ]

    def _sample_lines(self) -> list[tuple[str, str]]:
        """Show the first links and values, by which a user can see that the two files match up."""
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
    missing: MissingRule | None = None,
    rows: bool | None = None,
    seed: int | None = None,
    **unknown: Never,
) -> NetworkSummary:
    """Read a network as ``simulate`` would, and describe it without running anything.

    Parameters
    ----------
    graph
        A networkx graph, a file, a recipe such as ``"ring:10"``, a list of edges, or a matrix.
    scenario
        A TOML file with a scenario's keys. The other keywords are such keys too, and ``simulate``
        explains them.
    values
        If they are given, the summary shows those of the first few agents.

    Returns
    -------
    NetworkSummary
        It prints the network's size, degrees, components and balance. It has ``notes`` on how the
        files were read, ``to_networkx()`` and ``to_dict()``.

    Examples
    --------
    >>> summary = edgeveil.graph("path:4")
    >>> summary.to_dict()["one_neighbour"]
    ['0', '3']
    >>> summary.to_networkx().number_of_edges()
    3
    """
    loaded_scenario = load_scenario(scenario, scenario_options(locals()))
    setup = set_up_network(loaded_scenario)
    # A scenario file's own values are shown only if they come from a file, which may be misread.
    value_source = loaded_scenario.values
    if values is None and not (isinstance(value_source, str) and os.path.isfile(value_source)):
        return NetworkSummary(setup.topology)
    # The readers of values are imported only if they are needed.
    from ...agents.catalogue import choose_protocol
    from .agent_values import load_agent_values

    # Nothing is run here, so rows are shown as a fit reads them, whatever the scenario's protocol.
    protocol = choose_protocol("least-squares") if loaded_scenario.rows else None
    loaded = load_agent_values(loaded_scenario, setup, protocol)
    by_agent = loaded.numbers if loaded.rows is None else loaded.rows.unpacked(loaded.numbers)
    return NetworkSummary(setup.topology, list(by_agent[:_SAMPLE_SIZE]), loaded.notes)


def is_scenario(file: Path) -> bool:
    """Tell a scenario from a network: it is named ``.toml``, or is small and parses as TOML."""
    if file.suffix.lower() == ".toml":
        return True
    try:
        return (
            file.is_file()
            and file.stat().st_size < _MAX_SCENARIO_BYTES
            and bool(read_scenario_file(file))
        )
    except InputError:
        return False
