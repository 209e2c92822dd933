"""Read a run's numbers from its folder: the values, the final states and the right answer.

On disk, values and states are *rows*: one flat row of floats for each agent. Members whose names
end in ``_row`` or ``_rows`` give them so. The others give them as users expect, in the protocol's
shape.

A run that was killed has no outcome on disk. Its numbers are then those of the last whole part.
"""

from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.arrays import Bools, Floats, average_of
from ..basics.errors import InputError
from ..basics.results import squeeze_scalars
from ..basics.rows import RowLayout
from ..network.segments import AGENT_CHANGES, ANSWERS, joined_samples
from ..network.topology import Topology
from ..records.manifest import PrivateManifest, RunManifest, RunOutcome
from ..records.parts import Record, read_topology
from ..records.storage import as_rows, read_manifest, read_table

_FIT_SETTINGS = frozenset({"scales", "centres", "constant"})
"""The settings of ``agents.blocks.fitting``, which every protocol that fits a model with it has."""


class StoredRun:
    """The numbers in a run's folder, each read when it is first needed. ``Run`` builds on this.

    ``keep_alive`` is the owner of a temporary folder, which must last as long as this object. A
    ``topology`` that the caller has at hand saves reading it.
    """

    def __init__(
        self,
        log: str | PathLike[str],
        *,
        keep_alive: object = None,
        topology: Topology | None = None,
    ) -> None:
        self.log = Path(log)
        self._keep_alive = keep_alive
        if not (self.log / "run.json").is_file():
            is_view = (self.log / "view.json").is_file()
            remark = " It is a view, which holds too little." if is_view else ""
            raise InputError(
                f"{self.log} is not a run's folder: it has no run.json.{remark} "
                "Give the folder that `edgeveil run` named as its log."
            )
        self.manifest = read_manifest(self.log / "run.json", RunManifest)
        self.record = Record(self.log, self.log / "private", self.manifest.recorded_rounds)
        if topology is not None:
            self.topology = topology

    def __fspath__(self) -> str:
        return str(self.log)

    @cached_property
    def topology(self) -> Topology:
        return read_topology(self.log, self.manifest.topology)

    @cached_property
    def secrets(self) -> PrivateManifest:
        """The private manifest. A run that was shared without ``private/`` has none."""
        if not (self.log / "private").is_dir():
            raise InputError(
                f"{self.log} has no private/ folder, which holds the values and the draws. "
                "Ask its owner for it; `edgeveil log` and the views work without."
            )
        return read_manifest(self.log / "private" / "secrets.json", PrivateManifest)

    @property
    def _was_killed(self) -> bool:
        """Whether the run never wrote its outcome. One that is still going looks the same."""
        return self.manifest.result is None

    @cached_property
    def result(self) -> RunOutcome:
        """The stored outcome, or for a killed run, one counted from the parts that it wrote."""
        if self.manifest.result is not None:
            return self.manifest.result
        messages = 0
        lost = 0
        for part in self.record.messages():
            messages += len(part)
            lost += int((~part.delivered).sum())
        present = np.ones(self.topology.agents, np.bool_)
        for changes in self.record.samples(AGENT_CHANGES):
            present[changes.agents] = changes.values[:, 0]
        return RunOutcome(
            converged=False,
            rounds=self.record.rounds,
            messages=messages,
            lost=lost,
            virtual_time_s=0.0,
            absent=tuple(np.flatnonzero(~present).tolist()),
        )

    @cached_property
    def value_rows(self) -> Floats:
        """The initial values, as a flat row for each agent."""
        return self._read_private_rows("values.parquet")

    @cached_property
    def state_rows(self) -> Floats:
        """The final states as flat rows. For a killed run, they are the last ones recorded."""
        if not self._was_killed:
            return self._read_private_rows("final.parquet")
        rows = self.value_rows
        for states in self.record.samples("states"):
            if len(states):
                rows = states.values[-len(rows) :]
        return rows

    def _read_private_rows(self, file_name: str) -> Floats:
        expected_checksum = self.secrets.checksums.get(file_name, "")
        table = read_table(self.log / "private" / file_name, expected_checksum)
        # The table's own buffer is read-only, so users get a copy.
        return np.array(as_rows(table["value"]))

    @property
    def agents(self) -> list[str]:
        """The agents' names, in the order of the arrays."""
        return list(self.topology.names)

    @property
    def _table_layout(self) -> RowLayout | None:
        """Where each agent holds a table of data, how that is packed into its flat row."""
        width = self.manifest.row_width
        return None if width is None else RowLayout(self.secrets.row_counts, width)

    @property
    def values(self) -> Any:
        """The initial values. Where agents hold rows of data, a 2-D array for each."""
        layout = self._table_layout
        if layout is None:
            return squeeze_scalars(self.value_rows)
        return list(layout.unpacked(self.value_rows))

    @property
    def states(self) -> Floats:
        """The final states; NaN for an agent that is not ``present``."""
        return self.shaped(self.state_rows)

    def shaped(self, rows: Floats) -> Any:
        """Give flat states the shape that the protocol uses: numbers, vectors or matrices."""
        shape = self.result.state_shape
        return rows.reshape(*rows.shape[:-1], *shape) if shape else squeeze_scalars(rows)

    @cached_property
    def _is_present(self) -> Bools:
        return ~np.isin(np.arange(self.topology.agents), self.result.absent)

    @property
    def present(self) -> list[str]:
        """The agents that were there at the end."""
        return self.topology.named(np.flatnonzero(self._is_present))

    @cached_property
    def average(self) -> Any:
        """The true average of all the initial values, or of all rows where agents hold tables."""
        rows = np.vstack(self.values) if self._table_layout else self.value_rows
        return squeeze_scalars(average_of(rows))

    @cached_property
    def answer_row(self) -> Floats:
        """The right answer as a flat row. The log has it only if it may differ from the average."""
        if self._was_killed:
            answers = joined_samples(list(self.record.samples(ANSWERS)))
            if len(answers):
                return answers.values[-1]
        elif self.secrets.answer is not None:
            return np.array(self.secrets.answer)
        return average_of(self.value_rows)

    @property
    def answer(self) -> Any:
        """What the final states should be: the protocol's right answer, for those present."""
        return self.shaped(self.answer_row)

    @property
    def fit_columns(self) -> list[str]:
        """For a fit, the name of each coefficient's column and then the response's. Else empty.

        Columns without headings go by their place in ``values``, from 1.
        """
        width = self.manifest.row_width
        # Other protocols take rows too, but only a fit is known to treat the last column apart.
        is_fit = _FIT_SETTINGS.issubset(self.settings)
        if width is None or not is_fit or len(self.answer_row) != width - 1:
            return []
        if len(self.secrets.headings) == width:
            return list(self.secrets.headings)
        return [f"column {column + 1}" for column in range(width)]

    @property
    def answer_is_average(self) -> bool:
        """Whether the right answer is the mean of the present agents' values."""
        # A tolerance of 0 marks a protocol in whole numbers, whose answer is the mean, rounded.
        if not self.secrets.tolerance:
            return True
        present_rows = self.value_rows[self._is_present]
        return not len(present_rows) or np.array_equal(self.answer_row, average_of(present_rows))

    @property
    def answer_name(self) -> str:
        """What a sentence calls the answer, such as "average of those present"."""
        noun = "average" if self.answer_is_average else "right answer"
        return f"{noun} of those present" if self.result.absent else noun

    @cached_property
    def _error_rows(self) -> Floats:
        """Each present agent's state minus the answer, or one row of NaN if nobody is present."""
        states = self.state_rows[self._is_present] if self.result.absent else self.state_rows
        return states - self.answer_row if len(states) else np.full((1, states.shape[1]), np.nan)

    @cached_property
    def drift(self) -> Any:
        """The mean of the final states minus the answer: an inexact protocol's bias."""
        return self.shaped(self._error_rows.mean(axis=0))

    @property
    def max_error(self) -> float:
        """The largest distance of any number in a present agent's state from the answer."""
        return float(np.abs(self._error_rows).max())

    @property
    def stalled_at(self) -> int | None:
        """The round from which an inexact protocol came no closer to agreement, if it stalled."""
        return self.result.stalled_at

    @property
    def converged(self) -> bool:
        return self.result.converged

    @property
    def failure(self) -> str | None:
        """Why the run did not end as asked, or None."""
        if self._was_killed:
            return "the run was killed, or is still going."
        return self.secrets.failure

    @property
    def complete(self) -> bool:
        """Whether the log holds the whole run."""
        return self.manifest.status == "finished" and self.record.rounds >= self.rounds

    @property
    def rounds(self) -> int:
        return self.result.rounds

    @property
    def messages(self) -> int:
        return self.result.messages

    @property
    def engine(self) -> str:
        return self.manifest.engine

    @property
    def seed(self) -> int:
        return self.secrets.seed

    @property
    def settings(self) -> dict[str, Any]:
        """All the protocol's settings, the secret ones too."""
        return self.manifest.settings | self.secrets.settings

    def span(self) -> str:
        """Say how long the run went on, in rounds or in virtual time."""
        return self.manifest.timing.span(self.rounds, self.manifest.faults)

    def trajectory(self) -> Floats:
        """Give the initial values, then the states after each recorded round."""
        recorded = [states.values for states in self.record.samples("states") if len(states)]
        rows = np.concatenate([self.first_rows, *recorded])
        return self.shaped(rows.reshape(-1, *self.state_rows.shape))

    @property
    def first_rows(self) -> Floats:
        """The values as the trajectory's first states, or NaN where states have another shape."""
        shape = self.state_rows.shape
        if self.value_rows.shape == shape and not self._table_layout:
            return self.value_rows
        return np.full(shape, np.nan)
