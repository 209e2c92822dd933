"""The referee's plain cases, for all trials at once.

A trial ends here only by converging, or after the rounds asked for. One that the referee might
stop for another reason is marked ``odd``, and must run alone.
"""

import math

import numpy as np

from ...agents.inspection import follows_the_round
from ...agents.sending import Shape
from ...basics.arrays import Bools, Floats
from ..engines.stopping import LEAST_PATIENCE, check_interval
from ..engines.target import Target
from .planning import BatchPlan


class BatchStoppingRule:
    def __init__(self, batch_plan: BatchPlan, round_limit: int) -> None:
        self._batch_plan, self._plan, count = batch_plan, batch_plan.plan, len(batch_plan.seeds)
        self._limit = batch_plan.plan.rounds or batch_plan.plan.max_rounds or round_limit // 2
        self.errors: list[Floats] = []
        self.rounds, self.converged = np.zeros(count, np.int64), np.zeros(count, np.bool_)
        self.odd, self._going = batch_plan.doubtful.copy(), ~batch_plan.doubtful
        self.states = np.zeros((count, 0, 0))
        self._answers, self._tolerances = np.zeros((0, count)), batch_plan.tolerances
        self._targets: list[Target] = []
        """Only where the right answer may change from round to round."""
        self._best, self._best_round = np.full(count, np.inf), np.zeros(count, np.int64)
        self._agreed_error = np.full(count, np.nan)
        self._timeline, self._interval = self._plan.timeline, check_interval(self._plan)
        self._calm_from = max(
            self._timeline.scrambling, self._plan.timing.healed(self._plan.faults)
        )

    def are_over(self, states: list[list[Floats]], shape: Shape) -> bool:
        """``states`` has, for each agent and each of its numbers, an array over the trials."""
        plan, rounds = self._plan, len(self.errors) + 1
        self._follow_answers(rounds - 1, shape, len(states))
        highest, lowest = _extremes(states)
        error = np.maximum(highest - self._answers, self._answers - lowest).max(axis=0)
        self.errors.append(np.where(self._going, error, self.errors[-1]) if rounds > 1 else error)
        self._drop(~np.isfinite(error))
        if plan.rounds and rounds < plan.rounds:
            return not self._going.any()
        allowed, exact = self._tolerances, plan.deployment.protocol.kind.exact
        centres = self._answers
        if not exact:
            centres = np.ascontiguousarray(np.array(states).transpose(2, 0, 1)).mean(axis=1).T
            error = np.maximum(highest - centres, centres - lowest).max(axis=0)
            size = np.maximum(highest, -lowest).max(axis=0)
            allowed = np.maximum(allowed / 2, 64 * np.spacing(size))
        whole = rounds >= self._timeline.scrambling and rounds % self._timeline.stride == 0
        converged: Bools = (error <= allowed) & whole
        ending = self._going & (converged | (rounds == plan.rounds))
        for at in np.flatnonzero(ending).tolist() if self._targets and not plan.rounds else ():
            ending[at] = self._targets[at].is_final(rounds - 1)
        if ending.any():
            self.states[ending] = np.array(
                [[x[ending] for x in each] for each in states]
            ).transpose(2, 0, 1)
            self.rounds[ending], self.converged[ending] = rounds, converged[ending]
            self._going &= ~ending
        checked = rounds == 1 or rounds % self._interval == 0
        if checked or not exact:
            self._watch(np.array(states) - centres, rounds, checked, converged)
        if checked:
            agreed = ((highest - lowest).max(axis=0) <= self._tolerances / 4) & ~converged
            self._drop(agreed & (np.abs(error - self._agreed_error) <= 2 * self._tolerances))
            self._agreed_error = np.where(agreed, error, np.nan)
        self._drop(self._going & (rounds >= self._limit))
        return not self._going.any()

    def _drop(self, trials: Bools) -> None:
        if trials.any():
            self.odd |= trials & self._going
            self._going &= ~trials

    def _watch(self, errors: Floats, rounds: int, checked: bool, converged: Bools) -> None:
        """A trial that has got no closer for long may have stalled."""
        typical = np.square(errors).mean(axis=(0, 1))
        better = (
            (typical < self._best * (1 - 1e-9))
            | converged
            | (rounds <= self._calm_from + self._interval)
        )
        self._best, self._best_round[better] = np.where(better, typical, self._best), rounds
        if checked:
            self._drop(rounds - self._best_round > LEAST_PATIENCE - self._interval)

    def _follow_answers(self, round: int, shape: Shape, agents: int) -> None:
        batch_plan, own = self._batch_plan, self._plan.deployment.protocol.right_answer
        if round and not self._targets:
            return
        if not round:
            self.states = np.full((len(batch_plan.seeds), agents, math.prod(shape)), np.nan)
        if own is None:
            sums = [
                math.fsum(each)
                for each in batch_plan.values.transpose(2, 0, 1).reshape(-1, agents).tolist()
            ]
            self._answers = np.reshape(sums, (-1, len(batch_plan.seeds))) / agents
            return
        targets = self._targets or [
            Target(batch_plan.plan_of(at)) for at in range(len(batch_plan.seeds))
        ]
        for at in np.flatnonzero(self._going).tolist() if round else range(len(targets)):
            targets[at].update(round, shape, None)
            if not round:
                targets[at].fit_tolerance()
        self._answers = np.array([each.row for each in targets]).T
        self._tolerances = np.array([each.tolerance for each in targets])
        self._targets = targets if follows_the_round(own) else []


def _extremes(states: list[list[Floats]]) -> tuple[Floats, Floats]:
    """Over the agents. In place, since one array of all states would not stay in the cache."""
    highest, lowest = np.array(states[0]), np.array(states[0])
    for column, (high, low) in enumerate(zip(highest, lowest, strict=True)):
        for each in states[1:]:
            np.maximum(high, each[column], out=high)
            np.minimum(low, each[column], out=low)
    return highest, lowest
