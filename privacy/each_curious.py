"""Audit every agent in turn as the only curious one, which gives a matrix of who learns what."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from ..basics.errors import InputError
from ..basics.phrases import option
from ..network.observers import Observer
from ..records.storage import claim_folder
from ..runtime.planning.option_types import FilePath
from ..runtime.workers.pool import gather_results
from .epsilon.for_verdict import add_epsilon
from .results.audit import Audit
from .results.epsilon import Adjacency
from .results.matrix import LeakMatrix
from .tracing.traced_run import TooLarge
from .verdicts.method import reach_verdict
from .verdicts.request import AuditRequest, ScenarioToAudit

_MOST_OBSERVERS = 500
"""Each costs a whole audit, of seconds at the least, and a larger matrix cannot be read."""
_MOST_NOTES = 6
"""Observers' notes mostly differ only in their figures, so a few say all that there is to say."""


def audit_each_curious(
    scenario: ScenarioToAudit,
    request: AuditRequest,
    adjacency: Adjacency | None,
    out: FilePath | None,
) -> Audit:
    """The matrix of spreads, or of ε with an ``adjacency``. Any taps help every observer."""
    names = request.visibility.topology.names
    _require_no_coalition_and_few(request)
    folder = None if out is None else claim_folder(Path(out))
    by_observer: dict[str, Audit] = gather_results(
        partial(_audit_alone, scenario, adjacency),
        names,
        [request.deployment.protocol.kind],
        "{} observers examined",
    )
    verdicts = list(by_observer.values())
    rows = {
        observer: verdict.epsilon if adjacency else verdict.spread
        for observer, verdict in by_observer.items()
    }
    matrix = LeakMatrix(rows, adjacency is not None, folder)
    taps = [observer.describe() for observer in request.visibility.observers]
    observers = "; ".join(["each agent alone", *taps])
    combined = Audit(verdicts[0].network, observers, verdicts[0].method, table=matrix)
    if all(verdict.decided for verdict in verdicts):
        exposed = {name for verdict in verdicts for name in verdict.exposed or ()}
        combined.exposed = [name for name in names if name in exposed]
        groups = (group for verdict in verdicts for group in verdict.sums or ())
        # The sum of all others is left out, since the average itself gives it.
        combined.sums = [group for group in groups if len(group) < len(names) - 1]
    headings = dict.fromkeys(verdict.account.heading() for verdict in verdicts if verdict.account)
    notes = dict.fromkeys(note for verdict in verdicts for note in verdict.notes)
    combined.notes = [*headings, *list(notes)[:_MOST_NOTES]]
    combined.warning = next((verdict.warning for verdict in verdicts if verdict.warning), None)
    if folder:
        matrix.write(folder)
    return combined


def _require_no_coalition_and_few(request: AuditRequest) -> None:
    each_curious, curious = option("each_curious", True), option("curious")
    if request.visibility.curious.any():
        raise InputError(each_curious + " takes every agent in turn. Leave out " + curious + ".")
    if request.visibility.topology.agents > _MOST_OBSERVERS:
        raise InputError(
            each_curious + f" takes up to {_MOST_OBSERVERS} agents. Name some with " + curious + "."
        )


def _audit_alone(scenario: ScenarioToAudit, adjacency: Adjacency | None, name: str) -> Audit:
    """One row of the matrix. This runs in a worker process."""
    observers = (Observer(name="curious", curious=(name,)), *scenario.setup.observers)
    request = replace(scenario, setup=replace(scenario.setup, observers=observers)).request()
    try:
        verdict = reach_verdict(request)
        if adjacency is not None:
            add_epsilon(verdict, request, adjacency)
    except TooLarge as obstacle:
        raise obstacle.refusal() from None
    return verdict
