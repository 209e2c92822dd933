"""A quick graded verdict on one observer of a run, for a page or a comparison.

A quick audit may cover only the run's first rounds, while the attack has read the whole view. So
whatever the attack reached is added to the verdict, which then never claims more privacy than that.
A *spread* is the observer's uncertainty about a value after the run over that before it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..basics.errors import EdgeveilError, message_of
from ..basics.text import counted
from ..privacy.attacks.observer_summary import user_code_or_none
from ..privacy.results.attack import BOUND_DEVIATIONS, RECOVERED_WITHIN, Attack
from ..privacy.results.audit import Audit
from ..privacy.results.grades import HIDDEN_FROM
from ..privacy.verdicts.analysis import TimeBudget
from ..privacy.verdicts.method import reach_verdict
from ..privacy.verdicts.request import prior_deviations, request_for_run
from ..records.storage import DamagedLogError
from ..records.views import View
from ..runtime.run import Run
from .sentences import first_sentence

_QUICKLY = TimeBudget(budget_s=0.05, most_s=2.0, exact_s=1.0)
"""A rough choice. A page or a comparison grades many observers, and should still take seconds."""
_ESTIMATE_BAR_DEVIATIONS = 2
"""The error bar of an attack's estimate is a 95% interval, so about two standard deviations."""


class Grade(NamedTuple):
    """A verdict in a few words, with the numbers behind it if spreads were looked for."""

    words: str
    best_spread: float | None = None
    """The least spread of any agent, for an observer who knows only the settings in its view."""
    mean_spread: float | None = None
    provisional: bool = False
    """Whether only the first rounds were audited, and nobody was shown to be hidden for good."""


def grade_observer(
    run: Run, view: View, attack: Attack, protocol: Any, *, whole_audit: bool = False
) -> Grade:
    """Audit one view, and merge that with its ``attack``. If it cannot be audited, say why."""
    budget = TimeBudget() if whole_audit else _QUICKLY
    try:
        request = request_for_run(
            run, view.visibility, user_code_or_none(view, protocol), budget=budget
        )
        verdict = reach_verdict(request)
    except DamagedLogError:
        raise
    except EdgeveilError as error:
        return Grade(f"not judged: {first_sentence(message_of(error))}")
    if verdict.exposed is None:
        return Grade(verdict.graded())

    # A short audit misses what leaks only in the limit.
    verdict.exposed = list({*verdict.exposed, *attack.recovered})
    if (blind := verdict.blind) is not None:
        verdict.blind = blind._replace(exposed=list({*blind.exposed, *attack.recovered}))
    cut_short = verdict.horizon is not None and verdict.horizon < run.rounds
    if cut_short and not verdict.by_rule:
        verdict.limits.append("later rounds were not examined")
        for spreads in filter(None, (verdict.spread, blind and blind.spread)):
            for name, reached in _attack_spreads(attack, run):
                spreads[name] = min(spreads.get(name, 1), reached)

    verdict.assign_grades()
    words = verdict.graded()
    if cut_short:
        words += f"; looked at {verdict.horizon:,} of {counted(run.rounds, 'round')}"
    spreads = (blind or verdict).spread
    if not spreads:
        return Grade(words)
    merged = [0.0 if name in attack.recovered else spread for name, spread in spreads.items()]
    return Grade(
        words,
        best_spread=min(spreads.values()),
        mean_spread=sum(merged) / len(merged),
        provisional=cut_short and not _shows_anyone_hidden(verdict),
    )


def _shows_anyone_hidden(verdict: Audit) -> bool:
    """Say whether the verdict grades some agent as hidden, and not just as having no leak found."""
    exposed = set(verdict.exposed or ())
    spreads = (spread for name, spread in (verdict.spread or {}).items() if name not in exposed)
    return not verdict.limits and any(spread >= HIDDEN_FROM for spread in spreads)


def _attack_spreads(attack: Attack, run: Run) -> Iterator[tuple[str, float]]:
    """Turn the attack's error bars into spreads, and yield each with its agent's name."""
    prior_deviation = float(prior_deviations(run.value_rows).max())
    for name in attack.estimates:
        yield name, attack.errors[name] / _ESTIMATE_BAR_DEVIATIONS / prior_deviation
    if run.value_rows.shape[1] == 1:
        return
    # A vector's components are named AGENT#K. A combination of one agent's is a part of its value.
    for combination in attack.combinations:
        owners = {component.rpartition("#")[0] for component in combination.weights}
        if len(owners) == 1:
            spread = combination.error / BOUND_DEVIATIONS / prior_deviation
            yield owners.pop(), 0.0 if spread <= RECOVERED_WITHIN else spread
