"""The likeliest second world that an observer cannot tell from a run."""

from dataclasses import replace

import numpy as np

from ...agents.dictation import DictatedDraws
from ...basics.arrays import Floats
from ...runtime.planning.plan import Plan
from ..inference.kalman import run_filter, secrets_behind
from ..inference.knowledge import EXPOSED_BELOW, InferenceProblem
from ..tracing.trace import WEIGHT
from ..tracing.traced import Undecidable
from ..tracing.traced_run import TooLarge
from ..verdicts.from_code import CodeAnalysis

_MOST_STORED_NUMBERS = 2.5e8


def second_world(
    analysis: CodeAnalysis, agent: int, shift: Floats
) -> tuple[Plan, dict[str, float]] | None:
    """The world and its largest changed draw of each distribution; None if the shift would show."""
    plan, traced_run = analysis.plan, analysis.traced_run()
    jacobians, trace = traced_run.jacobians, traced_run.jacobians.trace
    places = np.arange(plan.dimension) + agent * plan.dimension
    for learnt in analysis.knowledge(traced_run).learnt:
        weights = np.array([learnt.get(place) or 0 for place in places.tolist()])
        if set(learnt) <= set(places.tolist()) and abs(weights @ shift) > 1e-6 * np.abs(
            weights
        ) @ np.abs(shift):
            return None
    # Secret weights that multiply stay as they are, so that the world follows linearly.
    priors = InferenceProblem(jacobians, analysis.visibility, False, 0, 0).priors()
    priors[trace.first_order & (trace.secrets.kinds == WEIGHT)] = 0
    widths = jacobians.widths() + trace.value_count + len(trace.secrets.nodes) / trace.rounds
    if 2 * np.square(widths).sum() > _MOST_STORED_NUMBERS:
        raise TooLarge("the run is too long to follow back. Run it again with fewer --rounds")
    posterior = run_filter(
        jacobians, trace.read_by(analysis.visibility), priors, trace.rounds, keep_turns=True
    )
    own = posterior.factor[:, places] / priors[places]
    direction = np.linalg.lstsq(own.T, shift / priors[places], rcond=EXPOSED_BELOW)[0]
    if np.linalg.norm(own, axis=0).max() < EXPOSED_BELOW:
        raise Undecidable("only other secret weights could hide that change, and a twin keeps them")
    changes = secrets_behind(posterior, np.asarray(direction, np.float64), priors)
    if np.abs(changes[places] - shift).max() > 1e-3 * np.abs(shift).max():
        raise Undecidable("no change was found that shows nothing and reaches just that value")
    assert plan.draws is not None
    draws, sizes = DictatedDraws(plan.draws.starts, plan.draws.values.copy()), dict[str, float]()
    for each in traced_run.tracer.registry.draws:
        place = draws.starts[each.agent] + each.place
        if place < draws.starts[each.agent + 1] and changes[each.secret]:
            draws.values[place] += changes[each.secret] * each.scale
            size = abs(float(draws.values[place] - each.mean) / each.deviation)
            sizes[each.distribution] = max(sizes.get(each.distribution, 0), size)
    values = plan.values + changes[: trace.value_count].reshape(plan.values.shape)
    return replace(plan, values=values, draws=draws), sizes
