"""When a run ends, and why. Both engines ask after every round, so they stop alike.

The referee knows the right answer. It stands outside the network, and tells the agents nothing.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...agents.protocol import Protocol
from ...basics.arrays import Floats
from ...network.presence import GONE, Presence
from ..planning.compatibility import parts_of
from ..planning.plan import Plan, scale_of
from .target import Target

_CHECK_EVERY = 64
_DIVERGED = 1000
LEAST_PATIENCE = 256
"""No run counts as stalled before it has got no closer for this many rounds."""


class Ending(NamedTuple):
    converged: bool
    failure: str | None = None
    stalled_at: int | None = None
    """The round from which an inexact protocol got no closer. That is a result, and no failure."""


class StoppingRule:
    """``on_check`` hears of the rounds done, the error and the time, now and then."""

    def __init__(
        self, plan: Plan, round_limit: int, on_check: Callable[[int, float, float], None]
    ) -> None:
        self.rounds = 0
        self.ending: Ending | None = None
        self.target = target = Target(plan)
        self._plan, self._limit, self._on_check = plan, round_limit, on_check
        self._choice, self._timeline = plan.deployment.protocol, plan.timeline
        self._exact = self._choice.kind.exact
        # While one witness is still far off, no other state needs looking at.
        self._witness, self._wanted = 0, float(target.row[0])
        self._far = -1.0 if plan.rounds else plan.tolerance
        if target.moves or not (self._exact or plan.rounds):
            self._far = math.inf
        self._interval = check_interval(plan)
        self._next_check = 1
        self._best, self._best_round = math.inf, 0
        self._agreed_since: int | None = None
        self._agreed_error = 0.0
        self._largest = float(np.abs(plan.values).max())
        timing, faults = plan.timing, plan.faults
        hop = timing.hop(faults) * (faults.schedule.wait if faults.schedule else 1)
        self._patience = max(LEAST_PATIENCE, 8 * plan.topology.agents) * hop * self._timeline.stride
        self._calm_from = max(timing.phase(self._timeline.scrambling), timing.healed(faults))
        self._doom, self._in_step = timing.doom(faults), timing.in_step
        self._parts_checked = False
        # A user's states may all hold one placeholder until news has crossed the network.
        crossing = 0 if self._choice.built_in else plan.topology.agents
        self._agreed_patience = crossing if timing.in_step else self._patience

    def is_over(self, states: Floats, time_s: float, scrambled: bool = True) -> bool:
        """Take the present agents' states after one more round."""
        self.rounds = rounds = self.rounds + 1
        skipping = rounds < self._next_check and self._far < math.inf
        if skipping and abs(states.item(self._witness) - self._wanted) > self._far:
            return False
        presence = self.target.presence
        if presence and (not presence.pending or rounds == self._plan.rounds):
            self.ending = self._cut_apart(presence)
        if not len(states):
            nobody = Ending(False, f"nobody is present at the end. {self._awaited()}")
            self.ending = self.ending or (nobody if rounds == self._limit else None)
        elif self.ending is None:
            with np.errstate(all="ignore"):
                self.ending = self._judge(states.reshape(len(states), -1), time_s, scrambled)
        return self.ending is not None

    def _cut_apart(self, presence: Presence) -> Ending | None:
        """With a number of rounds asked for, the parts go on by themselves until then."""
        if self._parts_checked or self._plan.rounds not in (None, self.rounds):
            return None
        self._parts_checked, schedule = True, self._plan.faults.schedule
        if not presence.agents.any():
            nobody = f"nobody is present at the end. {self._awaited()}"
            return Ending(
                False,
                nobody
                if presence.pending
                else "every agent has stopped. Let some stay to the end.",
            )
        used = (presence.links != GONE) & (schedule is None or schedule.shares > 0)
        survivors = presence.topology.with_links(used).restricted_to(presence.agents)
        if survivors.connected:
            return None
        remedy = self._awaited() if presence.pending else "Add links that keep them together."
        parts = parts_of(survivors)
        return Ending(
            False, f"the agents present are cut apart, so they cannot agree: {parts}. {remedy}"
        )

    def _awaited(self) -> str:
        last_s = self._plan.faults.last_change_s(until_told=not self._in_step)
        return f"Agents or links come and go until {last_s:g} s: allow more rounds."

    def _judge(self, states: Floats, time_s: float, scrambled: bool) -> Ending | None:
        plan, rounds, timeline, target = self._plan, self.rounds, self._timeline, self.target
        if rounds == 1:
            target.fit_tolerance()
        errors = np.abs(states - (target.row if self._exact else states.mean(axis=0)))
        self._witness = int(errors.argmax())
        self._wanted = float(target.row[self._witness % len(target.row)])
        error = float(errors.flat[self._witness])
        if not math.isfinite(error):
            return Ending(False, f"the states overflowed or became NaN by round {rounds - 1}.")
        whole = scrambled and rounds >= timeline.scrambling and rounds % timeline.stride == 0
        allowed = target.tolerance
        if not self._exact:
            allowed = max(allowed / 2, 64 * math.ulp(float(np.abs(states).max())))
        converged = whole and error <= allowed
        if rounds == plan.rounds or (converged and not plan.rounds and target.is_final(rounds - 1)):
            return Ending(converged)
        if not self._exact or rounds >= self._next_check:
            self._follow(errors, error, scrambled and not converged)
        if rounds < self._next_check:
            return None
        self._on_check(rounds, error, time_s)
        self._next_check = min(rounds - rounds % self._interval + self._interval, self._limit)
        if self._doom:
            doomed_round = math.floor(self._doom[0] / plan.faults.faults.pace) + 1
            self._next_check = min(self._next_check, max(doomed_round, rounds + 1))
        ending = self._lasting_fault(time_s)
        if not (plan.rounds or ending) and self._best < math.inf:
            ending = self._agreed_wrongly(states, error) or self._stalled(errors, error)
        if not ending and rounds >= self._limit:
            remedy = "Raise --max-rounds or --tol."
            if target.presence and target.presence.pending:
                remedy = self._awaited()
            elif converged or target.steady_since == rounds:
                remedy = f"It cannot stop while {target.name} still changes: give --rounds."
            problem = f"no convergence within {rounds:,} rounds: the error is still {error:.2g}."
            ending = Ending(False, f"{problem} {remedy}")
        return ending

    def _lasting_fault(self, time_s: float) -> Ending | None:
        if self._doom is None or time_s <= self._doom[0]:
            return None
        sender, receiver = self._plan.topology.ends(self._doom[1])
        return Ending(
            False,
            f"agent {receiver!r} waits for {sender!r} in vain from {self._doom[0]:g} s on: that "
            "agent has stopped, or their link is down for good. Give the fault an end, or set "
            "`detect` for the run to go on without it.",
        )

    def _follow(self, errors: Floats, error: float, striving: bool) -> None:
        """Keep the best error since the last time that anything held the agents back."""
        self._largest = max(self._largest, error)
        self._calm_from = max(self._calm_from, self.target.steady_since)
        if self.rounds < self._calm_from or self._best_round < self._calm_from or not striving:
            self._best, self._agreed_since = math.inf, None
        # The largest error can stand still for long on a slow network; the mean square cannot.
        if striving and self.rounds >= self._calm_from and _typical(errors) < self._best:
            self._best, self._best_round = _typical(errors), self.rounds

    def _agreed_wrongly(self, states: Floats, error: float) -> Ending | None:
        tolerance, rounds = self.target.tolerance, self.rounds
        if float(np.ptp(states, axis=0).max()) > tolerance / 4 or error <= tolerance:
            self._agreed_since = None
        # On a complete network, agents agree in every round while their noise is still fading.
        elif self._agreed_since is None or abs(error - self._agreed_error) > tolerance:
            self._agreed_since, self._agreed_error = rounds, error
        elif rounds - self._agreed_since > self._agreed_patience:
            away = f"{error:.3g} away from {self.target.name}"
            return Ending(False, f"the agents agree on a number {away}. {self._why()}")
        return None

    def _stalled(self, errors: Floats, error: float) -> Ending | None:
        since, built_in = self._best_round, self._choice.built_in
        if self.rounds - since <= max(self._patience, (self.rounds - self._calm_from) / 2):
            return None
        if not self._exact:
            bounded = error < _DIVERGED * max(self._best, scale_of(self._plan.values))
            return Ending(False, None, since) if bounded else None
        if error < 1e-7 * self._largest or (built_in and not self._in_step):
            return Ending(
                False,
                f"the run stalled at an error of {error:.2g}, with no gain since round {since:,}: "
                "rounding, or weights too uneven for floating point, hold it there. Raise --tol.",
            )
        if _typical(errors) == self._best or not self._in_step:
            return Ending(
                False,
                f"the states have got no closer since round {since:,}, at an error of {error:.2g}. "
                "Check that receive() assigns self.state, and the step size; if that error is by "
                "design, give the protocol exact = False.",
            )
        return None

    def _why(self) -> str:
        plan, kind, presence = self._plan, self._choice.kind, self.target.presence
        if presence and (presence.links == GONE).any():
            return (
                "That is the bias from those who left or were cut off: their part stays in the "
                "states, unless neighbour_left() undoes it, as in edge-flow."
            )
        if plan.timing.misses_messages(plan.faults):
            return "Lost messages made the sum drift; retransmission would keep it."
        if plan.deployment.changing:
            return "That is a bias: the protocol does not keep the sum while the network changes."
        if not (self._in_step or self._choice.built_in) and plan.faults.is_unreliable:
            return "Without rounds, a protocol must itself cope with lost and repeated messages."
        if self._choice.built_in or self._agreed_error < 1e-13 * self._largest:
            return "Rounding moved the sum: use smaller perturbations, or raise --tol."
        if self._choice.right_answer is not None:
            return "Check right_answer(); if the bias is by design, give it exact = False."
        if "right_answer" in {
            name for each in kind.__mro__ if each is not Protocol for name in vars(each)
        }:
            return "Its right_answer is unused: make it a classmethod(values, settings, round)."
        return (
            "The protocol does not keep the sum; if that is by design, give it exact = False, "
            "or a right_answer() of its own."
        )


def check_interval(plan: Plan) -> int:
    return _CHECK_EVERY if plan.topology.links < 100_000 else 4


class ErrorRecordingRule(StoppingRule):
    """Keeps the largest error after every round."""

    errors: list[float]

    def is_over(self, states: Floats, time_s: float, scrambled: bool = True) -> bool:
        with np.errstate(all="ignore"):
            errors = (
                np.abs(states.reshape(len(states), -1) - self.target.row) if len(states) else None
            )
        self.errors.append(math.nan if errors is None else float(errors.max()))
        return super().is_over(states, time_s, scrambled)


def _typical(errors: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
