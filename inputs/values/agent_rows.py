"""Values that are already joined to the agents, and so can be handed on without a second look."""

from dataclasses import dataclass

from ...basics.arrays import Floats


@dataclass(frozen=True, eq=False)
class AgentVectors:
    """One row of numbers for each agent, in the agents' order."""

    numbers: Floats


@dataclass(frozen=True, eq=False)
class AgentRows:
    """Several rows for each agent, such as the records that it trains a model on.

    Agents may have different numbers of rows, but all rows have the same length.
    """

    tables: list[Floats]
    """A 2-D array for each agent, in the agents' order."""
    headings: tuple[str, ...] = ()
    """What the source calls each column. Plain arrays have no headings."""
