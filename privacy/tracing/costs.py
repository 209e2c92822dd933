"""Estimate how long it takes to trace a round and to run the Kalman filter over it.

The figures are rough ones for one core. They only set how many rounds are traced, and they are
constants so that a verdict does not depend on the machine. If they are too low an audit overruns
its budget, and if they are too high it looks at fewer rounds than it could.
"""

import numpy as np

from ...network.observers import Visibility
from ...runtime.planning.plan import Plan
from .jacobians import Jacobians
from .trace import Trace

_ROUND_S = 3e-4
"""The fixed cost of a round."""
_NODE_S = 2.5e-6
"""The cost of one node on the tape."""
_SENT_NUMBER_S = 1.5e-6
"""The cost of noting one number that is sent."""
_FLOP_S = 6e-11
"""The cost of one floating-point operation in the filter's matrix algebra."""
_SLOWDOWN_WITHOUT_ROUNDS = 6
"""Without rounds, news passes several agents within one span, which costs about this much more."""

_LASTING_NOISE_BUDGETS = 6
"""A protocol that keeps drawing may leak only in the limit, so it gets so many times the budget.

The size is a rough trade between reaching that limit and keeping the user waiting.
"""
_LATE_ROUNDS = 2
"""A draw in so many last rounds of the sample, but not in as many first, counts as lasting noise.

Two rounds also catch a protocol that draws in every other one.
"""
_MOST_NODES = 2e7
"""A bound on memory: the tape takes 32 bytes for a node, or 640 MB here, before any copy."""


def least_seconds_a_round(plan: Plan) -> float:
    """Estimate a round of the simplest protocol, which keeps one number for each of its values."""
    sent_numbers = plan.topology.links * plan.dimension
    # Each number that arrives is scaled and added, which makes two nodes.
    tracing_s = sent_numbers * (2 * _NODE_S + _SENT_NUMBER_S)
    # The filter carries the values and as many states, and nothing is drawn or seen.
    filter_s = _filter_flops(carried=2 * plan.values.size, drawn=0, seen=0) * _FLOP_S
    return _ROUND_S + tracing_s + filter_s


def seconds_a_round(sample: Trace, visibility: Visibility, in_step: bool) -> float:
    """Estimate a round of a protocol from a trace of its first rounds."""
    seen = len(np.unique(sample.sent.nodes[sample.read_by(visibility)])) / sample.rounds
    carried = float(np.median(Jacobians(sample).widths())) + sample.value_count
    drawn = len(sample.secrets.nodes) / sample.rounds
    tracing_s = len(sample.parents) * _NODE_S + len(sample.sent.nodes) * _SENT_NUMBER_S
    round_s = _ROUND_S + tracing_s / sample.rounds + _filter_flops(carried, drawn, seen) * _FLOP_S
    return round_s if in_step else round_s * _SLOWDOWN_WITHOUT_ROUNDS


def _filter_flops(carried: float, drawn: float, seen: float) -> float:
    """The filter's work in one round: about 2mn², as for the QR factors of an m × n matrix.

    The arguments count the numbers that it carries on, the fresh secrets and the numbers seen.
    """
    return 2 * (carried + drawn) * (carried + seen) ** 2


def affordable_rounds(sample: Trace, round_s: float, budget_s: float) -> float:
    """How many rounds like the sample's fit in the budget of time, and in memory."""
    first_late_round = max(sample.rounds - _LATE_ROUNDS, _LATE_ROUNDS)
    if (sample.round_of(sample.secrets.nodes) >= first_late_round).any():
        budget_s *= _LASTING_NOISE_BUDGETS
    return min(budget_s / round_s, _MOST_NODES * sample.rounds / len(sample.parents))
