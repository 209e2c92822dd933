"""The two plain endings of ``StoppingRule``, for all trials of a batch at once.

A trial ends here only by converging, or after the rounds asked for. One that ``StoppingRule`` might
stop for another reason is *set aside* before that could happen, and must run alone. Setting a trial
aside needlessly costs only time, so those tests are stricter than the ones that they anticipate.
"""

import math

import numpy as np

from ...agents.inspection import depends_on_round
from ...agents.sending import Shape
from ...basics.arrays import Bools, Floats
from ..engines.convergence_watch import AGREED_SHARE, MIN_PATIENCE_ROUNDS, least_movement
from ..engines.stopping import AGREEMENT_ULPS, check_interval
from ..engines.target import Target
from .planning import BatchPlan

BatchStates = list[list[Floats]]
"""For each agent, and each number of its state, an array over the trials."""

_MARGIN = 2
"""A common state must move this many times as far as ``StoppingRule`` asks, to count as moving."""
_LEAST_GAIN = 1e-9
"""The share by which the mean squared error must fall to count as progress.

``StoppingRule`` counts any fall, but sums in another order. This is far above what that can change.
"""


class BatchStoppingRule:
    """Follows the trials round by round, and keeps each one's result from the round it ends in."""

    def __init__(self, batch_plan: BatchPlan, round_limit: int) -> None:
        trials = len(batch_plan.seeds)
        self.errors: list[Floats] = []
        """For each round, each trial's largest distance from its right answer."""
        self.rounds = np.zeros(trials, np.int64)
        self.converged = np.zeros(trials, np.bool_)
        self.states = np.zeros((trials, 0, 0))
        """The final states, by trial, agent and column."""
        self.must_run_alone = batch_plan.must_run_alone.copy()
        self._running = ~batch_plan.must_run_alone
        self._batch_plan = batch_plan
        self._plan = plan = batch_plan.plan
        self._timeline = plan.timeline
        # The limit was forecast for one trial. Another's may be lower, so only half is trusted.
        self._round_limit = plan.rounds or plan.max_rounds or round_limit // 2
        self._check_interval = check_interval(plan)
        self._calm_from = max(plan.timeline.scrambling, plan.timing.healed(plan.faults))
        """The round from which neither scrambling nor a fault holds the agents back."""
        self._answers = np.zeros((0, trials))
        """The right answers, by column and trial."""
        self._tolerances = batch_plan.tolerances
        self._moving_targets: list[Target] = []
        """Each trial's target, but only if the right answer may change from round to round."""
        self._best_mean_square = np.full(trials, np.inf)
        self._best_round = np.zeros(trials, np.int64)
        self._agreed_error = np.full(trials, np.nan)
        """A trial's error at the last check, if its agents agreed then without converging."""
        self._checked_states: Floats = np.zeros((1, trials))
        """The mean of the agents' states at the last check, by column and trial."""

    def are_over(self, states: BatchStates, shape: Shape) -> bool:
        """Take the states after one more round, and say whether no trial is still running."""
        rounds = len(self.errors) + 1
        if rounds == 1:
            self.states = np.full((len(self.rounds), len(states), math.prod(shape)), np.nan)
            self._find_answers(shape)
        elif self._moving_targets:
            self._move_answers(rounds - 1, shape)
        highest, lowest = _extremes(states)
        error = _largest_distance(highest, lowest, self._answers)
        self.errors.append(np.where(self._running, error, self.errors[-1]) if rounds > 1 else error)
        self._set_aside(~np.isfinite(error))
        if not self._plan.rounds or rounds >= self._plan.rounds:
            self._judge(states, highest, lowest, error, rounds)
        return not self._running.any()

    def _judge(
        self, states: BatchStates, highest: Floats, lowest: Floats, error: Floats, rounds: int
    ) -> None:
        """End the trials that are done, and set aside those that may be heading for a failure."""
        exact = self._plan.deployment.protocol.kind.exact
        centres = self._answers
        allowed = self._tolerances
        if not exact:
            # Such a protocol misses the right answer by design, so its agents only have to agree.
            centres = _means(states)
            error = _largest_distance(highest, lowest, centres)
            size = np.maximum(highest, -lowest).max(axis=0)
            allowed = np.maximum(allowed / 2, AGREEMENT_ULPS * np.spacing(size))
        may_end = rounds >= self._timeline.scrambling and rounds % self._timeline.stride == 0
        converged: Bools = (error <= allowed) & may_end
        self._end_finished(states, converged, rounds)
        is_check = rounds == 1 or rounds % self._check_interval == 0
        if is_check or not exact:
            self._note_progress(np.array(states) - centres, converged, rounds)
        if is_check:
            # The next check could be too late, so patience ends one interval early.
            self._set_aside(rounds - self._best_round > MIN_PATIENCE_ROUNDS - self._check_interval)
            disagreement = (highest - lowest).max(axis=0)
            self._set_aside_biased(_means(states), disagreement, error, converged)
        if rounds >= self._round_limit:
            self._set_aside(self._running.copy())

    def _end_finished(self, states: BatchStates, converged: Bools, rounds: int) -> None:
        """Keep the results of the trials that have converged for good, or run the rounds asked."""
        ending = self._running & (converged | (rounds == self._plan.rounds))
        if self._moving_targets and not self._plan.rounds:
            for trial in np.flatnonzero(ending).tolist():
                ending[trial] = self._moving_targets[trial].is_final(rounds - 1)
        if ending.any():
            final_states = np.array([[column[ending] for column in state] for state in states])
            self.states[ending] = final_states.transpose(2, 0, 1)
            self.rounds[ending] = rounds
            self.converged[ending] = converged[ending]
            self._running &= ~ending

    def _set_aside(self, trials: Bools) -> None:
        """Give up on those of these trials that are still running."""
        if trials.any():
            self.must_run_alone |= trials & self._running
            self._running &= ~trials

    def _note_progress(self, errors: Floats, converged: Bools, rounds: int) -> None:
        """Note the last round in which each trial got closer, or had no need to.

        ``errors`` is indexed by agent, column and trial.
        """
        mean_square = np.square(errors).mean(axis=(0, 1))
        closer = mean_square < self._best_mean_square * (1 - _LEAST_GAIN)
        too_early = rounds <= self._calm_from + self._check_interval
        on_course = closer | converged | too_early
        self._best_mean_square = np.where(on_course, mean_square, self._best_mean_square)
        self._best_round[on_course] = rounds

    def _set_aside_biased(
        self, common_states: Floats, disagreement: Floats, error: Floats, converged: Bools
    ) -> None:
        """Set aside the trials whose agents agree on one wrong number at two checks in a row."""
        agreed = (disagreement <= AGREED_SHARE * self._tolerances) & ~converged
        steady = np.abs(error - self._agreed_error) <= _MARGIN * self._tolerances
        movement = np.abs(common_states - self._checked_states).max(axis=0)
        least = least_movement(np.abs(common_states).max(axis=0), error, self._check_interval)
        self._set_aside(agreed & steady & (movement <= _MARGIN * least))
        self._agreed_error = np.where(agreed, error, np.nan)
        self._checked_states = common_states

    def _find_answers(self, shape: Shape) -> None:
        """Find each trial's right answer in the first round: the mean, or the protocol's own."""
        batch_plan = self._batch_plan
        right_answer = self._plan.deployment.protocol.right_answer
        if right_answer is None:
            self._answers = _averages(batch_plan.values)
            return
        targets = [Target(batch_plan.plan_of(trial)) for trial in range(len(batch_plan.seeds))]
        for target in targets:
            target.update(0, shape, None)
            target.fit_tolerance()
        self._answers = np.array([target.row for target in targets]).T
        self._tolerances = np.array([target.tolerance for target in targets])
        if depends_on_round(right_answer):
            self._moving_targets = targets

    def _move_answers(self, round: int, shape: Shape) -> None:
        """Bring the right answers of the running trials up to a later round."""
        for trial in np.flatnonzero(self._running).tolist():
            self._moving_targets[trial].update(round, shape, None)
        self._answers = np.array([target.row for target in self._moving_targets]).T


def _averages(values: Floats) -> Floats:
    """The mean of the agents' values, by column and trial, summed exactly as a single run does."""
    trials, agents, _ = values.shape
    sums = [math.fsum(row) for row in values.transpose(2, 0, 1).reshape(-1, agents).tolist()]
    return np.reshape(sums, (-1, trials)) / agents


def _means(states: BatchStates) -> Floats:
    """The mean of the agents' states, by column and trial."""
    # With each trial laid out as in a single run, numpy adds in the same order, to the same bits.
    by_trial = np.ascontiguousarray(np.array(states).transpose(2, 0, 1))
    return by_trial.mean(axis=1).T


def _largest_distance(highest: Floats, lowest: Floats, centres: Floats) -> Floats:
    """For each trial, how far the farthest number of any state lies from its column's centre."""
    return np.maximum(highest - centres, centres - lowest).max(axis=0)


def _extremes(states: BatchStates) -> tuple[Floats, Floats]:
    """The highest and the lowest of the agents' states, by column and trial."""
    # This works in place, since one array of all states would not stay in the cache.
    highest = np.array(states[0])
    lowest = np.array(states[0])
    for column, (high, low) in enumerate(zip(highest, lowest, strict=True)):
        for state in states[1:]:
            np.maximum(high, state[column], out=high)
            np.minimum(low, state[column], out=low)
    return highest, lowest
