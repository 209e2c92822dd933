"""Put ε beside a verdict: infinite, exact, a published bound, or the reason that there is none."""

import math
from collections.abc import Iterator

from ..deciding import TRY_MEASURING
from ..general.traced import Undecidable
from ..question import Question
from ..shortcuts.components import follows_rule
from ..verdict import Audit
from .accounting import Account, Adjacency, account_of


def state_epsilon(verdict: Audit, question: Question, adjacency: Adjacency) -> None:
    verdict.asked_epsilon = True
    try:
        verdict.account = account_for(verdict, question, adjacency)
        verdict.notes += verdict.account.notes
    except Undecidable as obstacle:
        if verdict.decided:
            verdict.notes[:0] = [f"there is no exact ε, since {obstacle}.", TRY_MEASURING]
        if published := question.ensemble.shortcuts.published_epsilon:
            # The bound is for the sum of the changes' sizes.
            changed = math.sqrt(question.values.shape[1]) * (2 if adjacency.swap else 1)
            verdict.published_epsilon = (
                published(question.ensemble.settings) * changed * adjacency.sensitivity
            )


def account_for(verdict: Audit, question: Question, adjacency: Adjacency) -> Account:
    """``verdict`` says what is learnt exactly, which may be so only in the limit."""
    if not verdict.decided:
        raise Undecidable("the code cannot be followed")
    if question.ensemble.rows:
        raise Undecidable("a fit multiplies values, so the verdict is only to first order")
    names, ensemble = question.sight.topology.names, question.ensemble
    reported = (
        [adjacency.swap[0]] if adjacency.swap else (~question.sight.curious).nonzero()[0].tolist()
    )
    shown = set(_shown(verdict, question, adjacency)) if verdict.exposure is None else set[int]()
    whole = shown >= set(reported) and (
        follows_rule(ensemble) or not question.case.first.steps.trace.first_order
    )
    if not (whole or (ensemble.protocol.counting and follows_rule(ensemble))):
        return account_of(question.case, adjacency, shown)
    mu = {names[agent]: math.inf if agent in shown else 0.0 for agent in reported}
    if not shown:
        return Account(adjacency, mu, "the two worlds give the same distribution of views")
    why = "the observer learns a sum that this changes, exactly"
    hint = "an exact average has no finite ε. --swap A,B gives what it can promise."
    return Account(adjacency, mu, why, [hint] * (adjacency.swap is None))


def _shown(verdict: Audit, question: Question, adjacency: Adjacency) -> Iterator[int]:
    """The agents whose change alters something that is learnt exactly."""
    topology, vectors = question.sight.topology, question.values.shape[1] > 1
    learnt = [
        dict.fromkeys(group, 1.0)
        for group in (*([a] for a in verdict.exposed or ()), *(verdict.sums or ()))
    ]
    for terms in verdict.combinations:
        columns: dict[str, dict[str, float]] = {}
        for key, weight in terms.items():
            name, _, column = key.rpartition("#") if vectors else (key, "", "")
            columns.setdefault(column, {})[name] = math.nan if weight is None else weight
        learnt += columns.values()
    if adjacency.swap is None:
        yield from (topology.agent(name) for weights in learnt for name in weights)
        return
    first, second = topology.named(adjacency.swap)
    if not all(
        math.isclose(each.get(first, 0), each.get(second, 0), rel_tol=1e-6) for each in learnt
    ):
        yield adjacency.swap[0]
