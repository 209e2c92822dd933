"""The right answer, as it follows the rounds and the agents that are present."""

import contextlib
import math
import warnings
from typing import Any

import numpy as np

from ...agents.deployment import value_shape
from ...agents.factory import read_only
from ...agents.inspection import follows_the_round
from ...agents.mistakes import InterfaceMisuse, ProtocolError
from ...agents.sending import Shape, describe_shape, shape_of
from ...basics.arrays import Bools, Floats, average_of
from ...basics.results import squeeze_scalars
from ...network.presence import Presence
from ..planning.plan import Plan, scale_of

_FEWEST_LOOKS = 64
_FARTHEST_LOOK = 2**16


class Target:
    """``row`` is what every present agent's state should be, flattened."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._own = plan, plan.deployment.protocol.right_answer
        self.moves = self._own is not None or plan.deployment.changing
        """Whether it can be anything but the mean of all values."""
        self.row, self.tolerance = average_of(plan.values), plan.tolerance
        self.shape = value_shape(plan.dimension)
        self.presence: Presence | None = None
        self.steady_since = 0
        """The round after the last in which it, or who takes part, has changed."""
        self._present = plan.values
        self._values = self._held(np.ones(len(plan.values), np.bool_)) if self._own else None
        self._changes_at = 0
        # A fit on all rows is too costly to repeat in every round.
        self._steady = bool(plan.deployment.rows) and not follows_the_round(self._own)

    def _held(self, present: Bools) -> Any:
        values, rows = self._plan.values, self._plan.deployment.rows
        if rows is None:
            return read_only(squeeze_scalars(values[present]))
        return [
            read_only(rows.of(agent, values[agent])) for agent in np.flatnonzero(present).tolist()
        ]

    @property
    def name(self) -> str:
        whose = " of those present" if self.presence and not self.presence.agents.all() else ""
        return f"the {'right answer' if self._own else 'average'}{whose}"

    def update(self, round: int, shape: Shape, presence: Presence | None) -> bool:
        """Follow a round whose states have this shape, and say whether ``row`` is new."""
        before, row, self.shape = self.presence, self.row, shape
        self.presence, mean_shape = presence, value_shape(self._plan.dimension)
        if self._own is None and shape != mean_shape:
            problem = (
                f"self.state is {describe_shape(shape)}, and the values' mean is "
                f"{describe_shape(mean_shape)}. Keep only the estimate in it, or write right_answer()."
            )
            kind = self._plan.deployment.protocol.kind
            raise ProtocolError(None, round, InterfaceMisuse(problem).found_in("state"), kind)
        if presence and not (before and np.array_equal(before.agents, presence.agents)):
            self._present = self._plan.values[presence.agents]
            self._values = self._held(presence.agents)
            self.row = average_of(self._present) if len(self._present) else row
            self.steady_since, self._changes_at = round + 1, 0
        if self._own is not None and not (self._steady and round and self.steady_since <= round):
            self.row = self._answer(round, self._values) if len(self._present) else row
        changed = not np.array_equal(row, self.row)
        if changed or (presence and presence.pending):
            self.steady_since = round + 1
        return changed or not round

    def fit_tolerance(self) -> None:
        """An answer of its own need not be in the values' unit: it may be a count, or a square."""
        if not (self._own and self.tolerance) or self._values is None or not len(self._values):
            return
        size, scale = float(np.abs(self.row).max()), scale_of(self._plan.values)
        if self._plan.deployment.rows:
            self.tolerance = self.tolerance / scale * (size if size > 1e-12 * scale else scale)
            return
        sizes = [size]
        # An answer may be near 0 only because its terms cancel. Then a half's is not.
        for half in np.array_split(self._values, 2):
            with contextlib.suppress(ProtocolError), warnings.catch_warnings(action="ignore"):
                sizes.append(float(np.abs(self._answer(0, half)).max()))
        reach = min((max(sizes) or scale) / scale, 1)
        self.tolerance = max(self.tolerance * reach, 4096 * math.ulp(size))

    def is_final(self, round: int) -> bool:
        """Whether nothing is to change, judged by the next rounds and some far later ones."""
        if round < self._changes_at or (self.presence and self.presence.pending):
            return False
        near = max(self._plan.dimension, _FEWEST_LOOKS) if self._own and not self._steady else 0
        ahead = [*range(1, near + 1), *(near << doubling for doubling in range(1, 11) if near)]
        last = self._plan.max_rounds or round + max(near, _FARTHEST_LOOK)
        for later in (round + step for step in ahead if round + step <= last):
            try:
                with np.errstate(all="ignore"):
                    differs = (
                        np.abs(self._answer(later, self._values) - self.row).max() > self.tolerance
                    )
            except ProtocolError:
                # A series of readings may end, and the run with it.
                break
            if differs:
                self._changes_at = later
                return False
        return True

    def _answer(self, round: int, values: Any) -> Floats:
        deployment = self._plan.deployment
        assert self._own is not None
        try:
            if (given := self._own(values, dict(deployment.settings), round)) is None:
                raise InterfaceMisuse("right_answer() returned None. End it with `return`.")
            answer = np.array(given, np.float64)
            if shape_of(answer, ()) not in ((), self.shape) or not np.isfinite(answer).all():
                finite = "" if np.isfinite(answer).all() else ", not all finite"
                raise InterfaceMisuse(
                    f"it returned {describe_shape(shape_of(answer, ()))}{finite}, and must give finite "
                    f"numbers like self.state, which is {describe_shape(self.shape)}."
                ).found_in("right_answer")
        except Exception as error:
            raise ProtocolError(None, round, error, deployment.protocol.kind) from error
        return np.broadcast_to(answer.ravel(), math.prod(self.shape))
