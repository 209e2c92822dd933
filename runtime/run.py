"""A run, read from its folder."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..agents.catalogue import recorded_protocol
from ..agents.dictation import DictatedDraws
from ..basics.arrays import Bools, Floats, average_of
from ..basics.errors import InputError
from ..basics.results import Presentable, json_numbers, per_agent, squeeze_scalars
from ..basics.rows import RowLayout
from ..basics.text import comma_list, suggestion
from ..network.faults import FaultMap
from ..network.segments import AGENT_CHANGES, ANSWERS, joined_samples
from ..network.topology import Topology
from ..records.manifest import PrivateManifest, RunManifest, RunOutcome
from ..records.parts import Record, read_topology
from ..records.storage import DamagedLogError, as_rows, read_manifest, read_table
from ..records.views import View
from .planning.plan import Plan
from .summary import summary_of


class Run(Presentable):
    """The result and the log of a run. ``Run(folder)`` opens one that was stored.

    Arrays have one entry for each of ``agents``, or one row where states are vectors.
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
            view = " It is a view, which holds too little." * (self.log / "view.json").is_file()
            raise InputError(
                f"{self.log} is not a run's folder: it has no run.json.{view} "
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
        if not (self.log / "private").is_dir():
            raise InputError(
                f"{self.log} has no private/ folder, which holds the values and the draws. "
                "Ask its owner for it; `edgeveil log` and the views work without."
            )
        return read_manifest(self.log / "private" / "secrets.json", PrivateManifest)

    @cached_property
    def result(self) -> RunOutcome:
        """For a run that was killed, what its whole parts amount to."""
        if self.manifest.result is not None:
            return self.manifest.result
        counts = [(len(part), int((~part.delivered).sum())) for part in self.record.messages()]
        messages, lost = (sum(count[at] for count in counts) for at in (0, 1))
        present = np.ones(self.topology.agents, np.bool_)
        for changes in self.record.samples(AGENT_CHANGES):
            present[changes.agents] = changes.values[:, 0]
        absent = tuple(np.flatnonzero(~present).tolist())
        return RunOutcome(False, self.record.rounds, messages, lost, 0.0, absent=absent)

    @cached_property
    def value_rows(self) -> Floats:
        return self._private_rows("values.parquet")

    @cached_property
    def state_rows(self) -> Floats:
        if self.manifest.result is not None:
            return self._private_rows("final.parquet")
        rows = self.value_rows
        for states in self.record.samples("states"):
            rows = states.values[-len(rows) :] if len(states) else rows
        return rows

    def _private_rows(self, name: str) -> Floats:
        table = read_table(self.log / "private" / name, self.secrets.checksums.get(name, ""))
        return np.array(as_rows(table["value"]))

    @property
    def agents(self) -> list[str]:
        return list(self.topology.names)

    @property
    def _rows(self) -> RowLayout | None:
        width = self.manifest.row_width
        return None if width is None else RowLayout(self.secrets.row_counts, width)

    @property
    def values(self) -> Any:
        """The initial values. Where agents hold rows, a 2-D array for each."""
        rows = self._rows
        return (
            squeeze_scalars(self.value_rows)
            if rows is None
            else list(rows.unpacked(self.value_rows))
        )

    @property
    def states(self) -> Floats:
        """The final states; NaN for an agent that is not ``present``."""
        return self.shaped(self.state_rows)

    def shaped(self, rows: Floats) -> Any:
        """Flat states in the shape that the protocol gave them."""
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
        """The true average of all the initial values."""
        return squeeze_scalars(
            average_of(np.vstack(self.values) if self._rows else self.value_rows)
        )

    @cached_property
    def _own_answer(self) -> Floats | None:
        if self.manifest.result is not None:
            return None if self.secrets.answer is None else np.array(self.secrets.answer)
        answers = joined_samples(list(self.record.samples(ANSWERS)))
        return answers.values[-1] if len(answers) else None

    @cached_property
    def answer_row(self) -> Floats:
        return average_of(self.value_rows) if self._own_answer is None else self._own_answer

    @property
    def answer(self) -> Any:
        """What the final states should be: the protocol's right answer, for those present."""
        return self.shaped(self.answer_row)

    @property
    def answer_name(self) -> str:
        present = self.value_rows[self._is_present]
        is_mean = not len(present) or np.array_equal(self.answer_row, average_of(present))
        # Rounded to a resolution, it is still the average.
        is_mean |= not self.secrets.tolerance
        whose = " of those present" if self.result.absent else ""
        return f"{'average' if is_mean else 'right answer'}{whose}"

    @cached_property
    def _errors(self) -> Floats:
        states = self.state_rows[self._is_present] if self.result.absent else self.state_rows
        return states - self.answer_row if len(states) else np.full((1, states.shape[1]), np.nan)

    @cached_property
    def drift(self) -> Any:
        """The mean of the final states minus the answer: an inexact protocol's bias."""
        return self.shaped(self._errors.mean(axis=0))

    @property
    def max_error(self) -> float:
        return float(np.abs(self._errors).max())

    @property
    def stalled_at(self) -> int | None:
        """The round from which an inexact protocol came no closer to agreement, if it did not."""
        return self.result.stalled_at

    @property
    def converged(self) -> bool:
        return self.result.converged

    @property
    def failure(self) -> str | None:
        """Why the run did not end as asked, or None."""
        if self.manifest.result is None:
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

    @property
    def views(self) -> dict[str, View]:
        found = [path.parent.name for path in sorted(self.log.glob("views/[!.]*/view.json"))]
        names = dict.fromkeys(name for name in (*self.manifest.views, *found) if name in found)
        return {name: self._view(name) for name in names}

    def _view(self, name: str) -> View:
        view = View(self.log / "views" / name, keep_alive=self._keep_alive)
        if view.manifest.topology == self.manifest.topology:
            view.topology = self.topology
        return view

    def view(self, name: str) -> View:
        views = self.views
        if name not in views:
            raise InputError(
                f"the run has no view {name!r}.{suggestion(name, views)} Its views: "
                f"{comma_list(views) or 'none'}. `edgeveil replay` with --curious or --tap adds one."
            )
        return views[name]

    def trajectory(self) -> Floats:
        """The initial values, then the states after each recorded round."""
        rows = [states.values for states in self.record.samples("states") if len(states)]
        return self.shaped(
            np.concatenate([self.first_rows, *rows]).reshape(-1, *self.state_rows.shape)
        )

    @property
    def first_rows(self) -> Floats:
        """The values as the first states, or NaN where states have another shape."""
        values, shape = self.value_rows, self.state_rows.shape
        return values if values.shape == shape and not self._rows else np.full(shape, np.nan)

    def draws(self) -> DictatedDraws:
        """Every recorded draw, to be dictated to the agents of another run."""
        samples = joined_samples(list(self.record.samples("draws")))
        return DictatedDraws.recorded(samples, self.topology.agents)

    def plan(self, protocol: Any = None) -> Plan:
        """A plan that would do this run again, to the same round."""
        choice = recorded_protocol(self.manifest.protocol, protocol)
        if not set(choice.kind.secrets_in_use(self.settings)) <= set(self.settings):
            raise DamagedLogError(self.log / "private" / "secrets.json", "it lacks a setting")
        return Plan(
            replace(
                self.manifest.deployment(self.topology, choice, self.settings), rows=self._rows
            ),
            self.value_rows,
            FaultMap(self.manifest.faults, self.topology),
            tuple(view.manifest.observer for view in self.views.values()),
            self.seed,
            self.secrets.tolerance,
            rounds=max(self.rounds, self.record.rounds),
            recorded_rounds=self.record.rounds,
            engine=self.engine,
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "converged": self.converged,
            "failure": self.failure,
            "rounds": self.rounds,
            "messages": self.messages,
            "average": json_numbers(self.average),
            "answer": json_numbers(self.answer),
            "max_error": json_numbers(self.max_error),
            "drift": json_numbers(self.drift),
            "states": per_agent(self.topology.names, self.state_rows),
            "absent": self.topology.named(self.result.absent),
            "stalled_at": self.stalled_at,
            "protocol": self.manifest.protocol.name,
            "settings": self.manifest.settings,
            "engine": self.engine,
            "seed": self.seed,
            "log": str(self.log),
            "views": {name: str(view.path) for name, view in self.views.items()},
            "notes": [*self.topology.notes, *self.secrets.notes],
        }

    def table_rows(self) -> Iterator[dict[str, Any]]:
        errors = np.abs(self.state_rows - self.answer_row).max(axis=1)
        for name, value, state, error in zip(
            self.topology.names, self.values, self.states, errors, strict=True
        ):
            yield {"agent": name, "value": value, "state": state, "error": error}

    def span(self) -> str:
        """How long the run went on, in words."""
        return self.manifest.timing.span(self.rounds, self.manifest.faults)

    def lines(self) -> list[tuple[str, str]]:
        return summary_of(self)
