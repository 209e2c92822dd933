"""Several rows of data for each agent, such as the records that it trains a model on."""

from dataclasses import dataclass

from ...basics.arrays import Floats


@dataclass(frozen=True, eq=False)
class AgentRows:
    """Agents may have different numbers of rows, but all rows have the same length."""

    tables: list[Floats]
    """A 2-D array for each agent, in the agents' order."""
    headings: tuple[str, ...] = ()
    """What the source calls each column. Plain arrays have no headings."""
