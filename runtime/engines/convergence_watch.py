"""Notice that a run will never converge, so that it need not go on to its round limit.

There are two dead ends. The agents may agree, but on a wrong number. Or the run may *stall*, which
means that its error has long stopped shrinking. How many rounds count as long is the *patience*.
Both tests are heuristics, and they err on the side of waiting.
"""

import math

import numpy as np

from ...basics.arrays import Floats
from ...basics.phrases import option
from ..planning.plan import Plan, value_scale
from .ending import (
    Ending,
    explain_bias,
)
from .target import Target

MIN_PATIENCE_ROUNDS = 256
"""No run counts as stalled before it has got no closer for this many rounds. The size is rough:
with far less, an error that oscillates on its way down would pass for a stall."""
_PATIENCE_PER_AGENT = 8
"""News crosses any network in fewer hops than it has agents. This allows several crossings."""

_DIVERGENCE_FACTOR = 1000
"""An inexact protocol whose error is this many times its best, and the values' range, is diverging
and has not stalled. The size is rough: it only has to exceed the swings of a steady noise."""
_ROUNDING_STALL_SHARE = 1e-7
"""A stall at less than this share of the largest value or error so far is blamed on rounding. The
size is rough and generous, since slow networks magnify rounding."""
_ROUNDING_BIAS_SHARE = 1e-13
"""A bias of less than this share of the same number is blamed on rounding. It is a rough few
hundred units in the last place, and only chooses the advice."""


class ConvergenceWatch:
    """Follows the error over the rounds, to notice a run that will never converge.

    Only *calm* rounds count: those after scrambling, passing faults and changes of the answer.
    """

    def __init__(self, plan: Plan, target: Target) -> None:
        self._plan = plan
        self._target = target
        timing = plan.timing
        faults = plan.faults
        agents = plan.topology.agents
        self._calm_from = max(timing.phase(plan.timeline.scrambling), timing.healed(faults))
        self._best_rms_error = math.inf
        self._best_round = 0
        self._largest_number = float(np.abs(plan.values).max())
        """The largest value or error so far, which sets the size of rounding errors."""
        rounds_per_hop = timing.hop(faults) * (faults.schedule.wait if faults.schedule else 1)
        hops = max(MIN_PATIENCE_ROUNDS, _PATIENCE_PER_AGENT * agents)
        self._stall_patience = hops * rounds_per_hop * plan.timeline.stride
        self._agreed_since: int | None = None
        self._agreed_error = 0.0
        self._agreement_patience = self._stall_patience
        if timing.in_step:
            # A user's states may all hold one placeholder until news has crossed the network.
            self._agreement_patience = 0 if plan.deployment.protocol.built_in else agents

    def observe(self, rounds: int, errors: Floats, error: float, *, should_improve: bool) -> None:
        """Keep the best error of the calm rounds, and forget it whenever the calm is broken.

        ``should_improve`` is false while agents scramble, or are already within the tolerance.
        """
        self._largest_number = max(self._largest_number, error)
        self._calm_from = max(self._calm_from, self._target.steady_since)
        is_calm = rounds >= self._calm_from
        if not (is_calm and should_improve) or self._best_round < self._calm_from:
            self._best_rms_error = math.inf
            self._agreed_since = None
        # The largest error can stand still for long on a slow network. The mean square cannot.
        if is_calm and should_improve and (rms_error := _rms(errors)) < self._best_rms_error:
            self._best_rms_error = rms_error
            self._best_round = rounds

    def find_dead_end(
        self, rounds: int, states: Floats, errors: Floats, error: float
    ) -> Ending | None:
        """End a calm run whose agents agree on a wrong number, or come no closer."""
        if self._best_rms_error == math.inf:
            return None
        ending = self._check_wrong_agreement(rounds, states, error)
        return ending or self._check_stall(rounds, errors, error)

    def _check_wrong_agreement(self, rounds: int, states: Floats, error: float) -> Ending | None:
        """Fail the run if the agents have agreed for long enough on one number that is wrong."""
        target = self._target
        # States this close together cannot bring an error above the tolerance down by much.
        disagree = float(np.ptp(states, axis=0).max()) > target.tolerance / 4
        if disagree or error <= target.tolerance:
            self._agreed_since = None
        elif self._agreed_since is None or abs(error - self._agreed_error) > target.tolerance:
            # The wait starts again when the number moves. On a complete network, agents agree in
            # every round while their noise is still fading.
            self._agreed_since = rounds
            self._agreed_error = error
        elif rounds - self._agreed_since > self._agreement_patience:
            within_rounding = self._agreed_error < _ROUNDING_BIAS_SHARE * self._largest_number
            return Ending.failed(
                f"the agents agree on a number {error:.3g} away from {target.name}. "
                + explain_bias(self._plan, target.presence, within_rounding=within_rounding)
            )
        return None

    def _check_stall(self, rounds: int, errors: Floats, error: float) -> Ending | None:
        """End a run that has got no closer for its patience, and for half of its calm rounds.

        A run in rounds whose error still moves is left to overflow or to reach its round limit.
        """
        since = self._best_round
        if rounds - since <= max(self._stall_patience, (rounds - self._calm_from) / 2):
            return None
        protocol = self._plan.deployment.protocol
        has_rounds = self._plan.timing.in_step
        if not protocol.kind.exact:
            bound = _DIVERGENCE_FACTOR * max(self._best_rms_error, value_scale(self._plan.values))
            return Ending(converged=False, stalled_at=since) if error < bound else None
        within_rounding = error < _ROUNDING_STALL_SHARE * self._largest_number
        if within_rounding or (protocol.built_in and not has_rounds):
            return Ending.failed(
                f"the run stalled at an error of {error:.2g}, with no gain since round {since:,}: "
                "rounding, or weights too uneven for floating point, hold it there. Raise "
                + option("tol")
                + "."
            )
        if _rms(errors) == self._best_rms_error or not has_rounds:
            return Ending.failed(
                f"the states have got no closer since round {since:,}, at an error of {error:.2g}. "
                "Check that receive() assigns self.state, and the step size; if that error is by "
                "design, give the protocol exact = False."
            )
        return None


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
