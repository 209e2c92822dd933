"""Verify a stored run, and add views to it that equal those of a live observer."""

import shutil
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from ..basics.arrays import Floats
from ..basics.errors import InputError, RunError
from ..basics.progress import Progress
from ..basics.results import Presentable, per_agent, squeeze_scalars
from ..basics.text import counted
from ..network.observers import Observer
from ..records.parts import EncodedTopology
from ..records.storage import make_folder
from ..records.view_writer import ViewWriter
from ..records.views import View
from .engines.tasks import agent_verifier, rare_garbage_collection
from .engines.verification import ArrayVerifier, Mismatch, Verifier
from .planning.forecast import array_obstacle, is_large
from .planning.network_setup import observers_of
from .planning.plan import Plan
from .planning.scenario import load_scenario
from .run import Run


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Presentable):
    """``difference`` names the first message that the agents' code would not have sent."""

    run: Run
    difference: str | None
    messages: int
    state_rows: Floats
    engine: str
    views: dict[str, View]
    """The views that this replay added."""
    rounding: float = 0.0
    """0 if all matched bit for bit. Else the largest difference, over the largest number."""

    @property
    def verified(self) -> bool:
        return self.difference is None

    @property
    def complete(self) -> bool:
        return self.run.complete

    @property
    def states(self) -> Floats:
        return (
            self.run.shaped(self.state_rows)
            if self.state_rows.shape == self.run.state_rows.shape
            else squeeze_scalars(self.state_rows)
        )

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
        run = self.run
        means = "the agents' own code" if self.engine == "tasks" else "the array engine"
        checked = f"{counted(self.messages, 'message')}, each as {means} would send it"
        lines = [("Verified", checked) if self.difference is None else ("Differs", self.difference)]
        if self.rounding and self.verified:
            closely = f"within {self.rounding:.1g} of the largest number, as on another machine"
            lines.append(("Rounding", f"they match only to rounding: {closely}"))
        if not self.complete:
            finished = run.manifest.status == "finished"
            why = f"of {run.rounds:,}, as --record asked." if finished else f"because {run.failure}"
            kept = counted(run.record.rounds, "round")
            lines.append(("Incomplete", f"the log holds only the first {kept} {why}"))
        return lines + [("View", view.summary()) for view in self.views.values()]


def replay(
    run: Run | str | PathLike[str],
    *,
    curious: Any = None,
    tap: Any = None,
    observers: Any = None,
    protocol: Any = None,
    engine: str = "auto",
) -> Replay:
    """Check every recorded message against the protocol's code, and add the observers' views.

    ``protocol`` supplies the code of a user's own protocol. Large runs of the array engine are
    checked on arrays, unless ``engine`` is ``"tasks"``.
    """
    run = run if isinstance(run, Run) else Run(run)
    asked = {"curious": curious, "tap": tap, "observers": observers, "engine": engine}
    added = _unclashing(observers_of(load_scenario(None, asked), run.topology), run)
    plan = run.plan(protocol)
    verifier = _verifier(run, plan, engine)
    for view in run.views.values():
        view.record.verify_checksums()
    drafts = {observer: run.log / "views" / f".{observer.name}.draft" for observer in added}
    try:
        writers = _writers(run, drafts)
        messages, difference = _verify(run, verifier, writers)
        for writer, (observer, draft) in zip(writers, drafts.items(), strict=True):
            if difference is None:
                writer.save(run.complete, run.converged)
                draft.rename(draft.with_name(observer.name))
    except OSError as error:
        raise RunError(
            f"cannot add a view in {run.log}: {error.strerror}. Free some space, or work on a copy."
        ) from None
    finally:
        for draft in drafts.values():
            shutil.rmtree(draft, ignore_errors=True)
    views = {each.name: run.view(each.name) for each in added if difference is None}
    used = "arrays" if isinstance(verifier, ArrayVerifier) else "tasks"
    return Replay(run, difference, messages, verifier.states, used, views, verifier.rounding)


def _unclashing(observers: tuple[Observer, ...], run: Run) -> list[Observer]:
    """A view is never overwritten: a second ``curious`` becomes ``curious-2``."""
    taken = {path.name.casefold() for path in run.log.glob("views/*")}
    renamed: list[Observer] = []
    for observer in observers:
        name, copy = observer.name, 1
        while name.casefold() in taken:
            copy += 1
            name = f"{observer.name}-{copy}"
        taken.add(name.casefold())
        renamed.append(replace(observer, name=name))
    return renamed


def _verifier(run: Run, plan: Plan, engine: str) -> Verifier:
    obstacle = array_obstacle(plan)
    if engine == "arrays" and obstacle:
        raise InputError(f"the array engine cannot replay {obstacle}. Use --engine tasks.")
    large = run.engine == "arrays" and is_large(plan, run.rounds) and not obstacle
    if engine == "arrays" or (engine == "auto" and large):
        return ArrayVerifier(plan, run.draws())
    return agent_verifier(plan)


def _writers(run: Run, drafts: dict[Observer, Path]) -> list[ViewWriter]:
    if not drafts:
        return []
    make_folder(run.log / "views")
    for draft in drafts.values():
        shutil.rmtree(draft, ignore_errors=True)
    shared = (run.topology, EncodedTopology(run.topology), run.manifest, run.secrets)
    return [ViewWriter(draft, each, *shared, run.value_rows) for each, draft in drafts.items()]


def _verify(run: Run, verifier: Verifier, writers: list[ViewWriter]) -> tuple[int, str | None]:
    messages = 0
    with Progress() as line, rare_garbage_collection():
        for segment in run.record.segments():
            for logged in segment.single_rounds():
                try:
                    verifier.check(logged)
                except Mismatch as mismatch:
                    return messages, str(mismatch)
                messages += len(logged.messages)
                if line.due:
                    line.show(f"round {logged.stop:,} of {run.record.rounds:,}")
            for writer in writers:
                writer.append(segment)
    ours, kept = verifier.states, run.state_rows
    if run.complete and (ours.shape != kept.shape or verifier.unequal(kept, ours).any()):
        return messages, "the final states are not those that the messages lead to"
    return messages, None
