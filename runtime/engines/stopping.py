"""Decide when a run ends, and why. Both engines ask after every round, so they stop alike.

The stopping rule knows the right answer. It stands outside the network, and tells agents nothing.

The *error* is the largest distance of a state from the right answer. An *inexact* protocol promises
only agreement, so there the distance is from the states' own mean. A run has converged once the
error is within the tolerance, and this is noticed in the very round. Slower questions wait for a
*check*, every few rounds: whether the run has stalled, agrees on a wrong number, or is out of
rounds.
"""

import math
from collections.abc import Callable

import numpy as np

from ...basics.arrays import Floats
from ...basics.phrases import option
from ..planning.plan import Plan
from ..planning.scenario import MAX_ROUNDS
from .causes import blame_faults
from .convergence_watch import MIN_PATIENCE_ROUNDS, ConvergenceWatch
from .ending import (
    Ending,
    advise_more_rounds,
    describe_empty_network,
    describe_lasting_fault,
    find_disconnection,
)
from .target import Target

_CHECK_INTERVAL = 64
"""The rounds between two checks. A check reads every state, which costs more than a round of a
small network on arrays. The size is rough: a larger one would only notice a failure later."""
_LARGE_NETWORK_LINKS = 100_000
_LARGE_NETWORK_CHECK_INTERVAL = 4
"""A large network's rounds are slow, so it is checked more often, to keep its progress line moving.
Both sizes are rough."""

AGREEMENT_ULPS = 64
"""Inexact states this many units in the last place from their mean count as agreed, whatever the
tolerance. It is a rough allowance for rounding, where noise has made the states large."""
_ROUNDS_MARGIN = 2
"""A suggested round limit is this many times the estimate, since an error's fall tends to slow."""


class StoppingRule:
    """Is given the states after each round, and sets ``ending`` once the run is over.

    ``on_check`` is called at each check, with the rounds done, the error and the virtual time.
    """

    def __init__(
        self, plan: Plan, round_limit: int, on_check: Callable[[int, float, float], None]
    ) -> None:
        self.rounds = 0
        self.ending: Ending | None = None
        self.target = Target(plan)
        self._plan = plan
        self._round_limit = round_limit
        self._on_check = on_check
        self._timeline = plan.timeline
        self._exact = plan.deployment.protocol.kind.exact
        self._check_interval = check_interval(plan)
        self._next_check = 1
        self._connectivity_checked = False
        self._lasting_fault = plan.timing.unnoticed_fault(plan.faults)
        self._watch = ConvergenceWatch(plan, self.target)
        self._halfway = (0, 0.0)
        """The round and the error at the last check in the first half of the round limit."""
        # The witness is the entry of the states that was furthest off when all were last read.
        # While it alone is still too far off, the run cannot have converged.
        self._witness = 0
        self._witness_answer = float(self.target.row[0])
        self._skip_distance = self._choose_skip_distance()

    def _choose_skip_distance(self) -> float:
        """Give the witness's error above which a round between two checks needs no judging."""
        if self.target.moves or not (self._exact or self._plan.rounds):
            # What the states are compared with changes, so no round can be skipped.
            return math.inf
        if self._plan.rounds:
            # The run goes on whatever the error is, so every round can be skipped.
            return -1.0
        return self._plan.tolerance

    def is_over(self, states: Floats, time_s: float, scrambled: bool = True) -> bool:
        """Take the present agents' states after one more round, and say whether the run has ended.

        ``scrambled`` is false while an agent without rounds is still scrambling its value.
        """
        # Most rounds leave by the first return, so the lines up to it are kept cheap.
        rounds = self.rounds + 1
        self.rounds = rounds
        may_skip = rounds < self._next_check and self._skip_distance < math.inf
        if (
            may_skip
            and abs(states.item(self._witness) - self._witness_answer) > self._skip_distance
        ):
            return False
        presence = self.target.presence
        if presence and (not presence.pending or rounds == self._plan.rounds):
            self.ending = self._check_connectivity_once()
        if self.ending is None:
            if len(states):
                with np.errstate(all="ignore"):
                    self.ending = self._judge(states.reshape(len(states), -1), time_s, scrambled)
            elif rounds == self._round_limit:
                self.ending = Ending.failed(describe_empty_network(self._plan))
        return self.ending is not None

    def _check_connectivity_once(self) -> Ending | None:
        """Fail the run if the network's changes have left it in pieces.

        If the user asked for a number of rounds, the pieces go on by themselves until then.
        """
        if self._connectivity_checked or self._plan.rounds not in (None, self.rounds):
            return None
        self._connectivity_checked = True
        assert self.target.presence is not None
        problem = find_disconnection(self._plan, self.target.presence)
        return None if problem is None else Ending.failed(problem)

    def _judge(self, states: Floats, time_s: float, scrambled: bool) -> Ending | None:
        """Read every state, and end the run if it has converged, overflowed or failed a check."""
        rounds = self.rounds
        target = self.target
        asked_rounds = self._plan.rounds
        if rounds == 1:
            target.fit_tolerance()
        errors = np.abs(states - (target.row if self._exact else states.mean(axis=0)))
        self._witness = int(errors.argmax())
        self._witness_answer = float(target.row[self._witness % len(target.row)])
        error = float(errors.flat[self._witness])
        if not math.isfinite(error):
            problem = f"the states overflowed or became NaN by round {rounds - 1}."
            faults = blame_faults(self._plan, target.presence)
            return Ending.failed(problem + " " + faults if faults else problem)
        # States during scrambling, or halfway through a step of several rounds, are no results.
        timeline = self._timeline
        is_result = scrambled and rounds >= timeline.scrambling and rounds % timeline.stride == 0
        converged = is_result and error <= self._allowed_error(states)
        if rounds == asked_rounds or (
            converged and not asked_rounds and target.is_final(rounds - 1)
        ):
            return Ending(converged)
        check_is_due = rounds >= self._next_check
        if check_is_due or not self._exact:
            self._watch.observe(rounds, errors, error, should_improve=scrambled and not converged)
        if not check_is_due:
            return None
        self._on_check(rounds, error, time_s)
        self._schedule_next_check()
        if 2 * rounds <= self._round_limit:
            self._halfway = (rounds, error)
        ending = self._check_lasting_fault(time_s)
        if ending is None and not asked_rounds:
            ending = self._watch.find_dead_end(rounds, states, error)
        if ending is None and rounds >= self._round_limit:
            ending = self._out_of_rounds(error, converged=converged)
        return ending

    def _allowed_error(self, states: Floats) -> float:
        if self._exact:
            return self.target.tolerance
        # States within half the tolerance of their mean are within the tolerance of each other.
        rounding = AGREEMENT_ULPS * math.ulp(float(np.abs(states).max()))
        return max(self.target.tolerance / 2, rounding)

    def _schedule_next_check(self) -> None:
        """Pick the interval's next multiple, or the round limit or a lasting fault if sooner."""
        next_multiple = self.rounds - self.rounds % self._check_interval + self._check_interval
        self._next_check = min(next_multiple, self._round_limit)
        if self._lasting_fault:
            since_s, _ = self._lasting_fault
            fault_round = math.floor(since_s / self._plan.faults.faults.pace) + 1
            self._next_check = min(self._next_check, max(fault_round, self.rounds + 1))

    def _check_lasting_fault(self, time_s: float) -> Ending | None:
        """Fail a run without rounds once a link is dead for good, which its agents never notice."""
        if self._lasting_fault is None:
            return None
        since_s, link = self._lasting_fault
        if time_s <= since_s:
            return None
        return Ending.failed(describe_lasting_fault(self._plan, since_s, link))

    def _out_of_rounds(self, error: float, *, converged: bool) -> Ending:
        """Fail a run at its round limit, with the remedy for whatever kept it from stopping."""
        target = self.target
        if target.presence and target.presence.pending:
            remedy = advise_more_rounds(self._plan)
        elif converged or target.steady_since == self.rounds:
            remedy = (
                f"It cannot stop while {target.name} still changes: give " + option("rounds") + "."
            )
        elif enough := self._estimate_round_limit(error):
            remedy = "It is still falling, and at this pace " + option("max_rounds", enough)
            remedy += " should be enough."
        else:
            remedy = "Raise " + option("max_rounds") + " or " + option("tol") + "."
            is_long_run = self._halfway[0] >= MIN_PATIENCE_ROUNDS
            faults = blame_faults(self._plan, target.presence)
            if faults and is_long_run and self._exact:
                remedy = faults + " If the run is only slow, raise " + option("max_rounds") + "."
        problem = f"no convergence within {self.rounds:,} rounds: the error is still {error:.2g}. "
        return Ending.failed(problem + remedy)

    def _estimate_round_limit(self, error: float) -> int | None:
        """Give a limit that would do if the error fell on as in the second half of this run.

        Give None if it has not fallen, would take too long, or the run was too short to tell.
        """
        halfway_round, halfway_error = self._halfway
        tolerance = self.target.tolerance
        if halfway_round < MIN_PATIENCE_ROUNDS or not 0 < tolerance < error < halfway_error:
            return None
        rate = math.log(halfway_error / error) / (self.rounds - halfway_round)
        enough = _ROUNDS_MARGIN * (self.rounds + math.log(error / tolerance) / rate)
        return int(float(f"{enough:.2g}")) if enough < MAX_ROUNDS else None


def check_interval(plan: Plan) -> int:
    """Give the number of rounds from one check to the next."""
    if plan.topology.links < _LARGE_NETWORK_LINKS:
        return _CHECK_INTERVAL
    return _LARGE_NETWORK_CHECK_INTERVAL


class ErrorRecordingRule(StoppingRule):
    """A stopping rule that also appends each round's largest error to ``errors``, for a chart.

    That error is always from the right answer, and is NaN while nobody is present.
    """

    errors: list[float]

    def is_over(self, states: Floats, time_s: float, scrambled: bool = True) -> bool:
        error = math.nan
        if len(states):
            with np.errstate(all="ignore"):
                error = float(np.abs(states.reshape(len(states), -1) - self.target.row).max())
        self.errors.append(error)
        return super().is_over(states, time_s, scrambled)
