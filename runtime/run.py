"""The ``Run`` that users get: a stored run's numbers, with its views and its presentation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..agents.catalogue import recorded_protocol
from ..agents.dictation import DictatedDraws
from ..basics import hooks
from ..basics.errors import EdgeveilError, InputError, message_of
from ..basics.layout import Section
from ..basics.phrases import option
from ..basics.results import Presentable, json_numbers, per_agent
from ..basics.text import comma_list, suggestion
from ..network.faults import FaultMap
from ..network.segments import joined_samples
from ..records.storage import DamagedLogError
from ..records.stored_settings import settings_for_output
from ..records.views import View
from .planning.plan import Plan
from .stored_run import StoredRun
from .summary import log_line, result_lines, setup_lines


class Run(StoredRun, Presentable):
    """The result and the log of a run. ``simulate`` gives one, and ``Run(folder)`` opens one.

    Printing it shows what its observers learnt, by a quick attack on each view.

    Arrays have one entry for each of ``agents``, or one row where states are vectors.

    Parameters
    ----------
    log
        The folder that the run was written to.

    Attributes
    ----------
    agents
        The agents' names, in the order of the arrays.
    present
        The names of the agents that were there at the end.
    values, states
        The initial values and the final states. An absent agent's state is NaN.
    average, answer
        The true average of all values, and the protocol's right answer for those present.
    max_error, drift
        The largest distance of a state from the answer, and the states' mean minus the answer.
    converged
        Whether the states came within the tolerance.
    failure
        Why the run did not end as asked, or None.
    stalled_at
        The round from which an inexact protocol came no closer to agreement, or None.
    rounds, messages
        How many rounds and transmissions the run took.
    engine, seed, settings
        What was run. ``settings`` includes the secret ones.
    log, complete
        The folder, and whether it holds the whole run.
    views
        The observers' views, by name.

    Methods
    -------
    view(name)
        One observer's view.
    trajectory()
        The initial values, then the states after each recorded round.
    to_dict()
        The result as plain data, as ``edgeveil run --json`` prints it.
    to_frame()
        A pandas table with each agent's value, state and error.

    Examples
    --------
    >>> _ = edgeveil.simulate("ring:4", [3, 1, 4, 8], seed=1, out="first-run")
    >>> run = edgeveil.Run("first-run")
    >>> run.agents, run.average, run.converged
    (['0', '1', '2', '3'], 4.0, True)
    >>> run.trajectory()[0]
    array([3., 1., 4., 8.])

    Notes
    -----
    Other members are internal, and may change.
    """

    failure_phrase: str | None = None
    """For a run just made, ``failure`` with its wording for Python too, which the log does not
    keep. Build warnings and errors from this one."""
    protocol_code: Any = None
    """For a run just made, its protocol. A log does not hold a user's code, which attacks need."""
    _learnt: tuple[list[str], list[Section]] | None = None
    """The names of the views that were last attacked for printing, and what was found."""

    @property
    def views(self) -> dict[str, View]:
        """The views on disk: first the run's own in their order, then those that a replay added."""
        # A folder whose name starts with a dot is a replay's unfinished draft.
        on_disk = [path.parent.name for path in sorted(self.log.glob("views/[!.]*/view.json"))]
        names = dict.fromkeys(name for name in (*self.manifest.views, *on_disk) if name in on_disk)
        return {name: self._open_view(name) for name in names}

    def _open_view(self, name: str) -> View:
        """Open a view, sharing this run's topology so that it is read and analysed only once."""
        view = View(self.log / "views" / name, keep_alive=self._keep_alive)
        if view.manifest.topology == self.manifest.topology:
            view.topology = self.topology
        return view

    def view(self, name: str) -> View:
        """Give the view of the observer with this name, such as ``"curious"``."""
        views = self.views
        if not isinstance(cast(object, name), str):
            raise InputError(
                f"a view goes by its observer's name, which is text, and not {name!r}. This run's "
                f"views: {comma_list(views) or 'none'}. For an agent's own view, make that agent "
                "curious with " + option("curious") + ", in `simulate` or in `replay`."
            )
        if name not in views:
            raise InputError(
                f"the run has no view {name!r}.{suggestion(name, views)} Its views: "
                f"{comma_list(views) or 'none'}. `edgeveil replay` with "
                + option("curious")
                + " or "
                + option("tap")
                + " adds one."
            )
        return views[name]

    def draws(self) -> DictatedDraws:
        """Give every recorded draw, to be dictated to the agents of another run."""
        samples = joined_samples(list(self.record.samples("draws")))
        return DictatedDraws.recorded(samples, self.topology.agents)

    def plan(self, protocol: Any = None) -> Plan:
        """Give a plan that would do this run again, to the same round.

        A log holds no code, so a user's own ``protocol`` has to be given.
        """
        choice = recorded_protocol(self.manifest.protocol, protocol)
        if not set(choice.kind.secrets_in_use(self.settings)) <= set(self.settings):
            raise DamagedLogError(self.log / "private" / "secrets.json", "it lacks a setting")
        deployment = self.manifest.deployment(self.topology, choice, self.settings)
        return Plan(
            deployment=replace(deployment, row_layout=self._table_layout),
            values=self.value_rows,
            faults=FaultMap(self.manifest.faults, self.topology),
            observers=tuple(view.manifest.observer for view in self.views.values()),
            seed=self.seed,
            tolerance=self.secrets.tolerance,
            # The round that a run failed in is recorded, but not counted among its rounds.
            rounds=max(self.rounds, self.record.rounds),
            recorded_rounds=self.record.rounds,
            engine=self.engine,
            headings=self.secrets.headings,
        )

    def to_dict(self) -> dict[str, Any]:
        columns = self.fit_columns
        return {
            "converged": self.converged,
            "failure": self.failure,
            "rounds": self.rounds,
            "messages": self.messages,
            "average": json_numbers(self.average),
            "answer": json_numbers(self.answer),
            "model": {"response": columns[-1], "features": columns[:-1]} if columns else None,
            "max_error": json_numbers(self.max_error),
            "drift": json_numbers(self.drift),
            "states": per_agent(self.topology.names, self.state_rows),
            "absent": self.topology.named(self.result.absent),
            "stalled_at": self.stalled_at,
            "protocol": self.manifest.protocol.name,
            "settings": settings_for_output(self.manifest.settings),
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

    def lines(self) -> list[tuple[str, str]]:
        return [*result_lines(self), *setup_lines(self), log_line(self)]

    def sections(self) -> list[Section]:
        """Give the result, what the observers learnt, and the setup. A damaged log only says so."""
        try:
            if not (learnt := self._observer_sections()):
                return [Section("", self.lines())]
            details = Section("Details", [*setup_lines(self), log_line(self)])
            return [Section("", result_lines(self)), *learnt, details]
        except (EdgeveilError, OSError) as error:
            return [Section("", [("Log", str(self.log)), ("Unreadable", message_of(error))])]

    def _observer_sections(self) -> list[Section]:
        """Attack the views once, and again only if a replay has added one."""
        names = list(self.views)
        if self._learnt is None or self._learnt[0] != names:
            self._learnt = (names, hooks.observer_sections(self) if names else [])
        return self._learnt[1]
