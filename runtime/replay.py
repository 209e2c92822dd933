"""Verify a stored run, and add views to it that equal those of a live observer.

A new view is written to a hidden *draft* folder while the log is being verified. It gets its real
name only if the whole log passes, so a view never rests on a log that the code would not produce.
"""

import shutil
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from ..basics.arrays import Floats
from ..basics.errors import InputError, RunError
from ..basics.phrases import option
from ..basics.progress import Progress
from ..basics.results import Presentable, per_agent, squeeze_scalars
from ..basics.text import counted
from ..network.observers import Observer
from ..records.parts import EncodedTopology
from ..records.storage import make_folder
from ..records.view_writer import ViewWriter
from ..records.views import View
from .engines.array_verifier import ArrayVerifier
from .engines.tasks import make_agent_verifier, rare_garbage_collection
from .engines.verifier import Mismatch, Verifier
from .planning.forecast import array_obstacle, is_large
from .planning.network_setup import make_observers
from .planning.plan import Plan
from .planning.scenario import load_scenario
from .run import Run


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Presentable):
    """Whether a log is what the protocol's code produces, and the views that were added to it.

    Attributes
    ----------
    verified
        Whether every recorded message and state matched.
    difference
        If not, the first one that did not. Otherwise None.
    rounding
        0 if all matched bit for bit. Otherwise the largest difference that passed for another
        machine's rounding, as a share of the largest number.
    complete
        Whether the log holds the whole run.
    messages
        How many transmissions were verified.
    states
        The states that the code reached.
    views
        The views that this replay added, by name.

    Methods
    -------
    to_dict()
        The same facts as plain data, as ``edgeveil replay --json`` prints them.

    Notes
    -----
    Other members are internal, and may change.
    """

    run: Run
    difference: str | None
    messages: int
    state_rows: Floats
    engine: str
    views: dict[str, View]
    rounding: float = 0.0

    @property
    def verified(self) -> bool:
        return self.difference is None

    @property
    def complete(self) -> bool:
        return self.run.complete

    @property
    def states(self) -> Floats:
        if self.state_rows.shape == self.run.state_rows.shape:
            return self.run.shaped(self.state_rows)
        # No round was verified, so these are still the values, whose shape differs from a state's.
        return squeeze_scalars(self.state_rows)

    def to_dict(self) -> dict[str, Any]:
        return {
            "verified": self.verified,
            "complete": self.complete,
            "difference": self.difference,
            "rounding": self.rounding,
            "messages": self.messages,
            "states": per_agent(self.run.topology.names, self.state_rows),
            "views": {name: str(view.path) for name, view in self.views.items()},
        }

    def lines(self) -> list[tuple[str, str]]:
        lines: list[tuple[str, str]] = []
        if self.difference is not None:
            lines.append(("Differs", self.difference))
        else:
            checker = "the agents' own code" if self.engine == "tasks" else "the array engine"
            messages = counted(self.messages, "message")
            lines.append(("Verified", f"{messages}, each as {checker} would send it"))
            if self.rounding:
                margin = f"within {self.rounding:.1g} of the largest number, as on another machine"
                lines.append(("Rounding", f"they match only to rounding: {margin}"))
        if not self.complete:
            lines.append(("Incomplete", self._explain_short_log()))
        return lines + [("View", view.summary()) for view in self.views.values()]

    def _explain_short_log(self) -> str:
        """Say how many rounds the log holds, and why the others are not there."""
        run = self.run
        extent = f"the log holds only the first {counted(run.record.rounds, 'round')}"
        if run.manifest.status == "finished":
            return f"{extent} of {run.rounds:,}, as {option('record')} asked."
        return f"{extent} because {run.failure}"


def replay(
    run: Run | str | PathLike[str],
    *,
    curious: Any = None,
    tap: Any = None,
    observers: Any = None,
    protocol: Any = None,
    engine: str = "auto",
) -> Replay:
    """Check every recorded message against the protocol's code, and add views for new observers.

    The agents run again on the logged values, draws and deliveries. A view that is added equals the
    one that its observer would have recorded live. None is added if the log does not pass.

    Parameters
    ----------
    run
        A run, or its folder.
    curious, tap, observers
        The observers to add, as ``simulate`` takes them. No view is overwritten: a second
        ``"curious"`` becomes ``"curious-2"``.
    protocol
        The code of your own protocol, if the run used one: the class, or ``"FILE.py:Class"``.
    engine
        ``"tasks"`` checks with the agents' own code, and ``"arrays"`` with the faster array engine.
        The default, ``"auto"``, takes arrays only for a large run that was made on them.

    Returns
    -------
    Replay
        ``verified`` says whether all matched, and ``difference`` names the first thing that did
        not. It also has ``rounding``, ``complete``, ``messages``, ``states`` and the added
        ``views``.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], seed=1)
    >>> replayed = edgeveil.replay(run, curious=2)
    >>> replayed.verified, list(replayed.views)
    (True, ['curious'])
    """
    run = run if isinstance(run, Run) else Run(run)
    options = {"curious": curious, "tap": tap, "observers": observers, "engine": engine}
    new_observers = _with_unused_names(
        make_observers(load_scenario(None, options), run.topology), run
    )
    verifier = _choose_verifier(run, run.plan(protocol), engine)
    for view in run.views.values():
        view.record.verify_checksums()
    outcome = _verify_and_add_views(run, verifier, new_observers)
    views: dict[str, View] = {}
    if outcome.difference is None:
        views = {observer.name: run.view(observer.name) for observer in new_observers}
    return Replay(
        run,
        difference=outcome.difference,
        messages=outcome.verified_messages,
        state_rows=verifier.states,
        engine="arrays" if isinstance(verifier, ArrayVerifier) else "tasks",
        views=views,
        rounding=verifier.rounding,
    )


def _with_unused_names(observers: tuple[Observer, ...], run: Run) -> list[Observer]:
    """Number each observer whose name is taken, so that a second ``curious`` is ``curious-2``.

    Case is ignored, as some file systems ignore it.
    """
    taken = {path.name.casefold() for path in run.log.glob("views/*")}
    renamed: list[Observer] = []
    for observer in observers:
        name = observer.name
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{observer.name}-{number}"
        taken.add(name.casefold())
        renamed.append(replace(observer, name=name))
    return renamed


def _choose_verifier(run: Run, plan: Plan, engine: str) -> Verifier:
    """Verify with the agents' own code, unless arrays are asked for or would save a long wait."""
    obstacle = array_obstacle(plan)
    if engine == "arrays" and obstacle:
        raise InputError(
            f"the array engine cannot replay {obstacle}. Use " + option("engine", "tasks") + "."
        )
    prefers_arrays = run.engine == "arrays" and is_large(plan, run.rounds) and not obstacle
    if engine == "arrays" or (engine == "auto" and prefers_arrays):
        return ArrayVerifier(plan, run.draws())
    return make_agent_verifier(plan)


class _VerificationOutcome(NamedTuple):
    verified_messages: int
    difference: str | None


def _verify_and_add_views(
    run: Run, verifier: Verifier, observers: list[Observer]
) -> _VerificationOutcome:
    """Verify the log while drafting the observers' views, and keep the drafts only if it passes."""
    drafts = {observer: run.log / "views" / f".{observer.name}.draft" for observer in observers}
    try:
        writers = _open_drafts(run, drafts)
        outcome = _verify_log(run, verifier, writers)
        if outcome.difference is None:
            for writer, (observer, draft) in zip(writers, drafts.items(), strict=True):
                writer.save(complete=run.complete, converged=run.converged)
                draft.rename(draft.with_name(observer.name))
    except OSError as error:
        raise RunError(
            f"cannot add a view in {run.log}: {error.strerror}. Free some space, or work on a copy."
        ) from None
    finally:
        for draft in drafts.values():
            shutil.rmtree(draft, ignore_errors=True)
    return outcome


def _open_drafts(run: Run, drafts: dict[Observer, Path]) -> list[ViewWriter]:
    """Start a view in each draft folder, after clearing what a killed replay may have left."""
    if not drafts:
        return []
    make_folder(run.log / "views")
    for draft in drafts.values():
        shutil.rmtree(draft, ignore_errors=True)
    topology = run.topology
    encoded = EncodedTopology(topology)
    return [
        ViewWriter(draft, observer, topology, encoded, run.manifest, run.secrets, run.value_rows)
        for observer, draft in drafts.items()
    ]


def _verify_log(run: Run, verifier: Verifier, writers: list[ViewWriter]) -> _VerificationOutcome:
    """Check each round and then the final states. Each part that passes goes on to the writers."""
    messages = 0
    with Progress() as progress_line, rare_garbage_collection():
        for segment in run.record.segments():
            for logged_round in segment.single_rounds():
                try:
                    verifier.check(logged_round)
                except Mismatch as mismatch:
                    return _VerificationOutcome(messages, str(mismatch))
                messages += len(logged_round.messages)
                if progress_line.due:
                    progress_line.show(f"round {logged_round.stop:,} of {run.record.rounds:,}")
            for writer in writers:
                writer.append(segment)
    reached = verifier.states
    stored = run.state_rows
    if run.complete and (
        reached.shape != stored.shape or verifier.differing_rows(stored, reached).any()
    ):
        difference = "the final states are not those that the messages lead to"
        return _VerificationOutcome(messages, difference)
    return _VerificationOutcome(messages, difference=None)
