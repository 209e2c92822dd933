"""Store tables of different lengths, one for each agent, in the array that holds the values.

To fit a model, each agent holds some rows of data. Everything else expects one vector for each
agent, all of one length. So an agent's table is flattened, and padded with zeros at its end.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats


class RowLayout(NamedTuple):
    """What it takes to get the agents' tables back from their padded vectors."""

    counts: tuple[int, ...]
    """The number of rows that each agent holds."""
    width: int
    """The number of columns, which is the same for all."""

    @staticmethod
    def packed(tables: Sequence[Floats]) -> tuple[Floats, "RowLayout"]:
        """Flatten and pad the tables. Give the agents' vectors as one array, and the layout."""
        layout = RowLayout(counts=tuple(map(len, tables)), width=tables[0].shape[1])
        vectors = np.zeros((len(tables), max(layout.counts) * layout.width))
        for vector, table in zip(vectors, tables, strict=True):
            vector[: table.size] = table.ravel()
        return vectors, layout

    def of(self, agent: int, vector: Any) -> Any:
        """Give a copy of one agent's table, from its padded vector."""
        return np.reshape(vector, (-1, self.width))[: self.counts[agent]].copy()

    def unpacked(self, vectors: Floats) -> tuple[Floats, ...]:
        """Give every agent's table."""
        return tuple(self.of(agent, vector) for agent, vector in enumerate(vectors))

    def pooled(self, vectors: Floats) -> Floats:
        """Give all agents' rows as one table."""
        return np.vstack(self.unpacked(vectors))
