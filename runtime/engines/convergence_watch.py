"""Notice that a run will never converge, so that it need not go on to its round limit.

There are two dead ends. The agents may agree, but on a wrong number. Or the run may *stall*, which
means that its error has long stopped shrinking. How many rounds count as long is the *patience*.
Both tests are heuristics, and they err on the side of waiting.

A slow run is neither. Agents may agree long before their common state has crept to the answer, as
in a fit whose loss is nearly flat in one direction. And an error that noise has thrown far above
its best may take long to come back.
"""

import math
import sys
from typing import Any

import numpy as np

from ...basics.arrays import Floats
from ..planning.plan import Plan, value_scale
from .causes import explain_bias, explain_stall
from .ending import Ending
from .target import Target

MIN_PATIENCE_ROUNDS = 256
"""No run counts as stalled before it has got no closer for this many rounds. The size is rough:
with far less, an error that oscillates on its way down would pass for a stall."""
_PATIENCE_PER_AGENT = 8
"""News crosses any network in fewer hops than it has agents. This allows several crossings."""

_DIVERGENCE_FACTOR = 1000
"""An inexact protocol whose error is this many times its best, and the values' range, is diverging
and has not stalled. The size is rough: it only has to exceed the swings of a steady noise."""
_SETTLED_SHARE = 1e-7
"""An error below this share of the run's largest number is not on its way to an overflow, so a run
that stalls there is ended even if its states still jitter. The size is rough."""
_MIN_ROUNDINGS = 450
"""Rounding may add about one unit in the last place in each round, and is allowed at least this
many, or 1e-13. The size is rough, and only chooses the advice."""

AGREED_SHARE = 0.25
"""States within this share of the tolerance agree. Coming closer still cannot bring an error above
the tolerance down by much."""
_SLOWEST_PACE = 1e-8
"""A change of less than this share of the error in a round is no progress. It would take a hundred
million rounds, or hours on the smallest network, to make up the error."""
_JITTER_ULPS = 16
"""Rounding alone shifts a mean of states by a few units in the last place. A state that really
moves gains at least one in most rounds, and so far more than this between two checks."""


def least_movement(size: Any, error: Any, rounds: int) -> Any:
    """Give how far a common state of this size must move in so many rounds, to count as moving.

    ``size`` and ``error`` are numbers, or arrays over the trials of a batch.
    """
    return np.maximum(_SLOWEST_PACE * rounds * error, _JITTER_ULPS * np.spacing(size))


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
        self._largest_error = 0.0
        self._last_rms_error = math.inf
        self._last_round = 0
        self._falling_since = 0
        """The round since which the error has been lower each time that it was observed."""
        rounds_per_hop = timing.hop(faults) * (faults.schedule.wait if faults.schedule else 1)
        hops = max(MIN_PATIENCE_ROUNDS, _PATIENCE_PER_AGENT * agents)
        self._stall_patience = hops * rounds_per_hop * plan.timeline.stride
        self._agreed_since: int | None = None
        self._agreed_error = 0.0
        self._agreed_state: Floats = np.zeros(0)
        self._agreement_patience = self._stall_patience
        if timing.in_step:
            # A user's states may all hold one placeholder until news has crossed the network.
            self._agreement_patience = 0 if plan.deployment.protocol.built_in else agents

    def observe(self, rounds: int, errors: Floats, error: float, *, should_improve: bool) -> None:
        """Keep the best error of the calm rounds, and forget it whenever the calm is broken.

        ``should_improve`` is false while agents scramble, or are already within the tolerance.
        """
        self._largest_error = max(self._largest_error, error)
        self._calm_from = max(self._calm_from, self._target.steady_since)
        is_calm = rounds >= self._calm_from
        if not (is_calm and should_improve) or self._best_round < self._calm_from:
            self._best_rms_error = math.inf
            self._agreed_since = None
        if not (is_calm and should_improve):
            return
        # The largest error can stand still for long on a slow network. The mean square cannot.
        rms_error = _rms(errors)
        if rms_error < self._best_rms_error:
            self._best_rms_error = rms_error
            self._best_round = rounds
        least_gain = _SLOWEST_PACE * (rounds - self._last_round) * rms_error
        if self._last_rms_error - rms_error <= least_gain:
            self._falling_since = rounds
        self._last_rms_error = rms_error
        self._last_round = rounds

    def find_dead_end(self, rounds: int, states: Floats, error: float) -> Ending | None:
        """End a calm run whose agents agree on a wrong number, or come no closer."""
        if self._best_rms_error == math.inf:
            return None
        ending = self._check_wrong_agreement(rounds, states, error)
        return ending or self._check_stall(rounds, error)

    def _check_wrong_agreement(self, rounds: int, states: Floats, error: float) -> Ending | None:
        """Fail the run if the agents have agreed for long enough on one number that is wrong."""
        target = self._target
        disagree = float(np.ptp(states, axis=0).max()) > AGREED_SHARE * target.tolerance
        common_state = states.mean(axis=0)
        if disagree or error <= target.tolerance:
            self._agreed_since = None
        elif self._agreed_since is None or self._has_moved(rounds, common_state, error):
            self._agreed_since = rounds
            self._agreed_error = error
            self._agreed_state = common_state
        elif rounds - self._agreed_since > self._agreement_patience:
            within_rounding = self._is_within_rounding(rounds, error)
            return Ending.failed(
                f"the agents agree on a number {error:.3g} away from {target.name}. "
                + explain_bias(self._plan, target, error, within_rounding=within_rounding)
            )
        return None

    def _has_moved(self, rounds: int, common_state: Floats, error: float) -> bool:
        """Say whether the number that the agents agree on has moved since the wait began.

        On a complete network, agents agree in every round while their noise is still fading. A slow
        mode moves by far less than the tolerance, and may overshoot. So a small movement counts in
        any direction, but only until the run is out of patience.
        """
        assert self._agreed_since is not None
        if abs(error - self._agreed_error) > self._target.tolerance:
            return True
        movement = np.abs(common_state - self._agreed_state).max()
        least = least_movement(np.abs(common_state).max(), error, rounds - self._agreed_since)
        return bool(movement > least) and not self._is_out_of_patience(rounds)

    def _is_out_of_patience(self, rounds: int) -> bool:
        """Say whether the run has got no closer for its patience, and for half of its calm rounds.

        An error that has been falling for half the patience is on its way back, and gets more time.
        """
        if rounds - self._falling_since > self._stall_patience / 2:
            return False
        return rounds - self._best_round > max(self._stall_patience, (rounds - self._calm_from) / 2)

    def _check_stall(self, rounds: int, error: float) -> Ending | None:
        """End a run that is out of patience.

        A run in rounds whose error still moves is left to overflow or to reach its round limit.
        """
        if not self._is_out_of_patience(rounds):
            return None
        plan = self._plan
        protocol = plan.deployment.protocol
        since = self._best_round
        has_settled = (
            self._last_rms_error == self._best_rms_error
            or error < _SETTLED_SHARE * self._largest_number()
            # Without a leaver's masks, the states of such a protocol are random numbers for good.
            or (protocol.built_in and protocol.in_whole_numbers and self._target.has_absent_agents)
        )
        within_rounding = self._is_within_rounding(rounds, error)
        if not protocol.kind.exact:
            # The noise of a built-in protocol always fades, however slowly it is set to.
            if protocol.built_in and not within_rounding:
                return None
            bound = _DIVERGENCE_FACTOR * max(self._best_rms_error, value_scale(plan.values))
            return Ending(converged=False, stalled_at=since) if error < bound else None
        if plan.timing.in_step and not has_settled:
            return None
        return Ending.failed(
            f"the run stalled at an error of {error:.2g}, and has got no closer since round "
            f"{since:,}. "
            + explain_stall(plan, self._target, error, within_rounding=within_rounding)
        )

    def _largest_number(self) -> float:
        """Give the largest size that a state is known to have had."""
        plan = self._plan
        # Values in another unit than the states, such as the rows of a fit, say nothing of that.
        has_own_answer = plan.deployment.protocol.right_answer is not None
        numbers = self._target.row if has_own_answer else plan.values
        return max(float(np.abs(numbers).max()), self._largest_error)

    def _is_within_rounding(self, rounds: int, error: float) -> bool:
        """Say whether rounding alone could have left this error."""
        deployment = self._plan.deployment
        protocol = deployment.protocol
        if protocol.in_whole_numbers:
            return False
        # Scrambling may peak between two checks, or in numbers that never show in the states.
        peak = protocol.kind.peak(deployment.settings, self._plan.situation)
        if protocol.built_in and deployment.row_layout:
            # A fit's masks are in scaled units, in which its coefficients are of about size 1.
            peak = deployment.settings["sigma"] * float(np.abs(self._target.row).max())
        one_rounding = sys.float_info.epsilon * max(self._largest_number(), peak)
        return error < max(rounds, _MIN_ROUNDINGS) * one_rounding


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
