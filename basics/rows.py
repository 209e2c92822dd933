"""Agents that hold several rows each, kept as one flat row an agent with zeros at its end."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats


class RowLayout(NamedTuple):
    counts: tuple[int, ...]
    width: int

    @staticmethod
    def packed(tables: Sequence[Floats]) -> tuple[Floats, "RowLayout"]:
        rows = RowLayout(tuple(map(len, tables)), tables[0].shape[1])
        flat = np.zeros((len(tables), max(rows.counts) * rows.width))
        for row, table in zip(flat, tables, strict=True):
            row[: table.size] = table.ravel()
        return flat, rows

    def of(self, agent: int, flat: Any) -> Any:
        return np.reshape(flat, (-1, self.width))[: self.counts[agent]].copy()

    def unpacked(self, flat: Floats) -> tuple[Floats, ...]:
        return tuple(self.of(agent, row) for agent, row in enumerate(flat))

    def pooled(self, flat: Floats) -> Floats:
        return np.vstack(self.unpacked(flat))
