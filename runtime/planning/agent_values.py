"""Load the agents' private values as a scenario names them.

An agent holds a number, a vector, or *rows*: a whole table of data, as for fitting a model. Either
way its value is kept as one flat row of floats, and a ``RowLayout`` says how tables are packed.
"""

import os
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from ...agents.catalogue import ProtocolChoice, choose_protocol
from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.rows import RowLayout
from ...inputs.cautions import warn_of_cautions
from ...inputs.values.agent_rows import AgentRows, AgentVectors
from ...inputs.values.python_values import is_ragged, plain_values
from ...inputs.values.request import ValueRequest
from ...inputs.values.source import load_rows, load_values
from .network_setup import NetworkSetup, column_names
from .scenario import Scenario

_SIZE_LIMIT = 1e100
"""The largest value must be below this in size, and above its inverse. Floats end near 1e308, so
its square still leaves ample room for perturbations far larger than the values."""


class LoadedValues(NamedTuple):
    """The agents' values, with remarks on how they were read."""

    numbers: Floats
    """One flat row for each agent."""
    notes: tuple[str, ...]
    rows: RowLayout | None
    """How to unpack ``numbers``, if agents hold tables."""
    headings: tuple[str, ...] = ()
    """What the source calls each column of those tables, if it has headings."""

    def given(self) -> dict[str, Any]:
        """Give scenario keys that yield these same values, with no need of the seed or a file."""
        values = AgentVectors(self.numbers)
        if self.rows is not None:
            values = AgentRows(list(self.rows.unpacked(self.numbers)), self.headings)
        return {
            "values": values,
            "value_column": (),
            "name_column": None,
            "missing": None,
            "rows": self.rows is not None,
        }


def load_agent_values(
    scenario: Scenario, setup: NetworkSetup, protocol: ProtocolChoice | None = None
) -> LoadedValues:
    """Read or draw a value for each agent of the network. ``protocol`` saves loading it again."""
    protocol = protocol or choose_protocol(scenario.protocol)
    source = _value_source(scenario)
    file = os.fspath(cast(str, source)) if isinstance(source, str | os.PathLike) else ""
    name_column = None if scenario.name_column is None else str(scenario.name_column)
    request = ValueRequest(
        names=setup.topology.names,
        dropped=setup.dropped,
        value_columns=column_names(scenario.value_column),
        name_column=name_column,
        missing=scenario.missing,
        holds_rows=_agents_hold_rows(scenario, protocol, source),
        positions_have_name_column=_positions_have_column(scenario, name_column),
    )
    if request.holds_rows:
        _require_takes_rows(protocol)
        rows, notes = load_rows(source, request, setup.seed, scenario.encoding)
        values, layout = RowLayout.packed(rows.tables)
        loaded = LoadedValues(values, notes, layout, rows.headings)
    else:
        values, notes = load_values(source, request, setup.seed, scenario.encoding)
        loaded = LoadedValues(values, notes, rows=None)
    warn_of_cautions(notes, os.path.basename(file))
    _require_moderate_size(values)
    return loaded


def _positions_have_column(scenario: Scenario, heading: str | None) -> bool:
    """Tell whether the network is a table of positions with this heading.

    The values then need not have it too. Otherwise they must, so a heading that is misspelt is
    refused, and not passed over by both readers.
    """
    if heading is None or scenario.radius is None:
        return False
    # A study drops its file once the network is read, and then the heading has been used already.
    graph: object = scenario.graph
    if not isinstance(graph, str | os.PathLike):
        return True
    from ...inputs.values.headings import file_has_heading

    return file_has_heading(Path(cast(str, graph)), heading, scenario.encoding)


def _value_source(scenario: Scenario) -> Any:
    """Give the scenario's ``values``. The paper's network comes with the paper's values."""
    if scenario.values is None and isinstance(scenario.graph, str) and scenario.graph == "paper":
        from ...inputs.graphs.generators import PAPER_VALUES

        return PAPER_VALUES
    return plain_values(scenario.values)


def _agents_hold_rows(scenario: Scenario, protocol: ProtocolChoice, source: Any) -> bool:
    """Say whether each agent's value is a table: by request, by the protocol, or by its look.

    Values of unequal lengths are taken as tables only if the protocol has an answer of its own.
    """
    if scenario.rows or protocol.kind.takes_rows is True:
        return True
    return is_ragged(source) and protocol.right_answer is not None


def _require_takes_rows(protocol: ProtocolChoice) -> None:
    """Refuse tables for a protocol that only averages, since unequal tables have no mean."""
    if protocol.right_answer is None or protocol.in_whole_numbers:
        raise InputError(
            f"{protocol.name} averages, and takes no rows. Leave out "
            + option("rows", value=True)
            + ", use least-squares or gradient-tracking, or give your protocol a right_answer()."
        )


def _require_moderate_size(values: Floats) -> None:
    size = float(np.abs(values).max())
    if size and not 1 / _SIZE_LIMIT < size < _SIZE_LIMIT:
        raise InputError(
            f"the largest value must lie between {1 / _SIZE_LIMIT:g} and {_SIZE_LIMIT:g} in size, "
            "to leave room for perturbations and their squares. Use another unit."
        )
