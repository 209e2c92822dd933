"""Audit every agent in turn as the only curious one, which gives a matrix of who learns what."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..basics.by_agent import ByAgent
from ..basics.errors import InputError
from ..basics.phrases import joined, option
from ..network.observers import Observer
from ..records.storage import claim_folder
from ..runtime.planning.option_types import FilePath
from ..runtime.workers.pool import gather_results
from .epsilon.for_verdict import add_epsilon
from .results.audit import Audit
from .results.epsilon import Adjacency, PrivacyLoss
from .results.epsilon_wording import epsilon_title
from .results.grades import WORST_FIRST
from .results.matrix import LeakMatrix, ObserverFindings
from .results.phrasing import name_agents, name_observers
from .tracing.traced_run import TooLarge
from .verdicts.advice import USING_WHOLE_NUMBERS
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
    observers = "any one curious agent"
    if taps := request.visibility.observers:
        observers += f" helped by {name_observers(taps)}"
    combined = _worst_verdict(list(by_observer.values()), names, observers)
    if adjacency is not None:
        _add_terms_of_epsilon(combined, by_observer)
    combined.table = LeakMatrix(
        rows={name: row.epsilon if adjacency else row.spread for name, row in by_observer.items()},
        of_epsilon=adjacency is not None,
        out=folder,
        findings={name: _findings(row) for name, row in by_observer.items()},
        at_most=combined.at_most,
        spread_scope=combined.spread_scope,
        caption=_caption(combined),
    )
    if folder:
        combined.table.write(folder)
    return combined


def _worst_verdict(verdicts: list[Audit], names: Sequence[str], observers: str) -> Audit:
    """Join the observers' verdicts into one, in which each agent has its worst grade."""
    # The verdict that examined least comes first, since the whole claims no more than it does.
    narrowest_first = sorted(verdicts, key=lambda row: (row.horizon or math.inf, row.draws))
    combined = Audit(verdicts[0].network, observers, narrowest_first[0].method, honest=names)
    combined.any_curious = True
    combined.horizon = narrowest_first[0].horizon
    for row in narrowest_first:
        combined.scope = combined.scope or row.scope
        combined.spread_scope = combined.spread_scope or row.spread_scope
        combined.warning = combined.warning or row.warning
        combined.at_most |= row.at_most
        combined.assumptions |= row.assumptions | combined.assumptions
        combined.limits += [limit for limit in row.limits if limit not in combined.limits]
        combined.withdrawals += [
            withdrawal for withdrawal in row.withdrawals if withdrawal not in combined.withdrawals
        ]
    if all(row.decided for row in verdicts):
        exposed = {name for row in verdicts for name in row.exposed or ()}
        combined.exposed = [name for name in names if name in exposed]
        combined.sums = [group for row in verdicts for group in _cut_off(row)]
    if all(spreads := [row.spread or {} for row in verdicts]):
        combined.spread = {name: min(row.get(name, 1.0) for row in spreads) for name in names}
    combined.assign_grades()
    # An agent's grade is the worst that any observer gives it, even if another cannot decide.
    combined.grades = ByAgent({name: _worst_grade(verdicts, name) for name in names})
    # Other advice is about one observer, and need not help against the rest.
    if any(USING_WHOLE_NUMBERS in row.advice for row in verdicts):
        combined.advice.append(USING_WHOLE_NUMBERS)
    notes = (note for row in verdicts for note in row.notes if note != row.obstacle)
    combined.notes = list(dict.fromkeys(notes))[:_MOST_NOTES]
    return combined


def _worst_grade(verdicts: list[Audit], name: str) -> str:
    grades = (row.grades[name] for row in verdicts if name in row.grades)
    return min(grades, key=WORST_FIRST.index, default=WORST_FIRST[-1])


def _cut_off(verdict: Audit) -> list[list[str]]:
    """The groups whose sums are learnt. That of all others is left out, as the average gives it."""
    return [group for group in verdict.sums or () if len(group) < len(verdict.honest)]


def _findings(verdict: Audit) -> ObserverFindings:
    doubts = [withdrawal.reason for withdrawal in verdict.withdrawals]
    if not verdict.decided:
        doubts.append(verdict.obstacle or "")
    return ObserverFindings(
        verdict.grades, verdict.spread or {}, _cut_off(verdict), doubts, verdict.limits
    )


def _add_terms_of_epsilon(combined: Audit, by_observer: dict[str, Audit]) -> None:
    """Say which run all the rows' ε hold for, and why some rows have none.

    A shorter run shows an observer less. So every row holds for the fewest rounds of any row.
    """
    losses = {name: row.account for name, row in by_observer.items() if row.account}
    shortest = min(losses.values(), key=lambda loss: (not loss.fixed_run, loss.rounds or math.inf))
    observers_by_obstacle: dict[str, list[str]] = {}
    for observer, loss in losses.items():
        if loss.obstacle:
            observers_by_obstacle.setdefault(loss.obstacle, []).append(observer)
    obstacles = [
        f"against {name_agents(observers)}: " + obstacle
        for obstacle, observers in observers_by_obstacle.items()
    ]
    infinite = [loss for loss in losses.values() if math.inf in loss.epsilon.values()]
    combined.account = PrivacyLoss(
        shortest.adjacency,
        obstacle=joined(" ", obstacles) or None,
        why_infinite=(infinite or [shortest])[0].why_infinite,
        at_worst=any(loss.at_worst for loss in infinite),
        ends_early=shortest.ends_early,
        fixed_run=shortest.fixed_run,
    )
    combined.assumptions |= combined.account.assumptions()
    # A published bound is the same against every observer.
    combined.published_epsilon = next(iter(by_observer.values())).published_epsilon


def _caption(combined: Audit) -> str:
    """The figure's title, which names the conditions as the printed verdict does."""
    if (loss := combined.account) is not None:
        delta, sensitivity, _ = loss.adjacency
        return f"{epsilon_title(combined, loss)} (δ = {delta:g}, changes of up to {sensitivity:g})"
    scope = combined.scope or combined.spread_scope
    sentences = [f"What {combined.observers} can learn {scope}".rstrip() + "."]
    if combined.withdrawals:
        sentences.append(f"The numbers may be too high: {combined.withdrawals[0].reason}")
    if combined.limits:
        sentences.append(f"They are no proof: {'; '.join(combined.limits)}.")
    return " ".join(sentences)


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
            add_epsilon(verdict, request, adjacency, advises=False)
    except TooLarge as obstacle:
        raise obstacle.refusal() from None
    return verdict
