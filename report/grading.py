"""A quick graded verdict on one observer of a run, for a page or a comparison."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..basics.errors import EdgeveilError
from ..basics.text import counted
from ..privacy.attacks.observer_summary import own_code
from ..privacy.results.attack import BOUND_DEVIATIONS, RECOVERED_WITHIN, Attack
from ..privacy.verdicts.from_code import TimeBudget
from ..privacy.verdicts.method import reach_verdict
from ..privacy.verdicts.request import prior_deviations, request_for_run
from ..records.storage import DamagedLogError
from ..records.views import View
from ..runtime.run import Run

_QUICKLY = TimeBudget(budget_s=0.05, most_s=2.0, exact_s=1.0)


class Grade(NamedTuple):
    words: str
    best_spread: float | None = None
    """The least spread of any agent, with only the settings that the view holds, if looked for."""
    mean_spread: float | None = None


def grade_of(run: Run, view: View, found: Attack, protocol: Any, wholly: bool = False) -> Grade:
    """``found`` is the view's attack. A case that cannot be judged says why, and does not fail."""
    try:
        verdict = reach_verdict(
            request_for_run(
                run,
                view.visibility,
                own_code(view, protocol),
                budget=TimeBudget() if wholly else _QUICKLY,
            )
        )
    except DamagedLogError:
        raise
    except EdgeveilError as error:
        return Grade(f"not judged: {str(error).partition('. ')[0]}")
    if verdict.exposed is None:
        return Grade(verdict.graded())
    # A short look misses what leaks only in the limit, and the attack has read the whole view.
    verdict.exposed = list({*verdict.exposed, *found.recovered})
    if (blind := verdict.blind) is not None:
        verdict.blind = blind._replace(exposed=list({*blind.exposed, *found.recovered}))
    looked = ""
    if verdict.horizon is not None and verdict.horizon < run.rounds:
        looked = f"; looked at {verdict.horizon:,} of {counted(run.rounds, 'round')}"
    if looked and not verdict.by_rule:
        verdict.certain = False
        for spread in filter(None, (verdict.spread, blind and blind.spread)):
            for name, reached in _reached(found, run):
                spread[name] = min(spread.get(name, 1), reached)
    spread = (blind or verdict).spread
    if not spread:
        return Grade(verdict.graded() + looked)
    spreads = [0.0 if name in found.recovered else ratio for name, ratio in spread.items()]
    return Grade(verdict.graded() + looked, min(spread.values()), sum(spreads) / len(spreads))


def _reached(found: Attack, run: Run) -> Iterator[tuple[str, float]]:
    """The spreads that the attack's own bars stand for."""
    deviation = float(prior_deviations(run.value_rows).max())
    yield from ((name, found.errors[name] / 2 / deviation) for name in found.estimates)
    for each in found.combinations if run.value_rows.shape[1] > 1 else ():
        if len(owners := {name.rpartition("#")[0] for name in each.weights}) == 1:
            spread = each.error / BOUND_DEVIATIONS / deviation
            yield owners.pop(), spread * (spread > RECOVERED_WITHIN)
