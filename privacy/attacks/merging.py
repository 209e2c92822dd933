"""Merge the results of several attacks into one. This is the only place that does so."""

from collections.abc import Callable, Sequence

from ..results.attack import Attack


def merge_attacks(
    results: Sequence[Attack], position: Callable[[str], int], *, decided: bool
) -> Attack:
    """Keep the best value for each agent, each sum and combination once, and all that is said.

    A recovered value beats an estimate, and otherwise the smaller error wins. In a tie, and for a
    repeated sum or combination, the earlier result wins. Agents are listed by the ``position`` of
    their names. Only the caller knows whether these attacks together have ``decided`` the case.
    """
    merged = Attack(decided=decided)
    names = {name for result in results for name in (*result.recovered, *result.estimates)}
    for name in sorted(names, key=position):
        best = _best_for(name, results)
        if name in best.recovered:
            merged.recovered[name] = best.recovered[name]
        else:
            merged.estimates[name] = best.estimates[name]
        merged.errors[name] = best.errors[name]
    for result in results:
        groups = {frozenset(group.agents) for group in merged.sums}
        merged.sums += [group for group in result.sums if frozenset(group.agents) not in groups]
        formulas = [combination.weights for combination in merged.combinations]
        merged.combinations += [
            combination
            for combination in result.combinations
            if combination.weights not in formulas
        ]
        merged.notes += result.notes
        merged.advice += [advice for advice in result.advice if advice not in merged.advice]
    at_risk = {name for result in results for name in result.exposed_with_secret}
    merged.exposed_with_secret = sorted(at_risk, key=position)
    return merged


def _best_for(name: str, results: Sequence[Attack]) -> Attack:
    """Pick the result that has the best value for this agent."""
    candidates = [result for result in results if name in result.recovered]
    if not candidates:
        candidates = [result for result in results if name in result.estimates]
    return min(candidates, key=lambda result: result.errors[name])
