"""The target of a run: the right answer that the states should reach.

It is the mean of the values of the agents that are present, unless the protocol has a
``right_answer`` of its own. Such a *custom* answer may also depend on the round, as when agents
track a changing signal. The target is for judging the run from outside: no agent sees it.
"""

import contextlib
import math
import warnings
from typing import Any

import numpy as np

from ...agents.deployment import value_shape
from ...agents.factory import read_only
from ...agents.inspection import depends_on_round
from ...agents.mistakes import InterfaceMisuse, ProtocolError
from ...agents.sending import Shape, describe_shape, shape_of
from ...basics.arrays import Bools, Floats, average_of
from ...basics.results import squeeze_scalars
from ...network.presence import Presence
from ..planning.plan import ROUNDING_ULPS, Plan, value_scale

_MIN_NEAR_ROUNDS = 64
"""Before a run stops, a custom answer is computed for at least this many next rounds. The size is
rough: more would notice rarer changes, and each costs a call of the user's code."""
_FAR_DOUBLINGS = 10
"""It is also computed at twice that distance, four times, and so on, this many times."""
_LOOK_AHEAD_ROUNDS = _MIN_NEAR_ROUNDS << _FAR_DOUBLINGS
"""Unless the user limits the rounds, the search ends where the usual doublings do."""
_NEGLIGIBLE_SHARE = 1e-12
"""An answer below this share of the values' range is taken for a rounded zero, whose size says
nothing. That is a rough few thousand units in the last place."""


class Target:
    """Follows the right answer through a run, as the rounds pass and agents come and go."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._custom_answer = plan.deployment.protocol.right_answer
        self.moves = self._custom_answer is not None or plan.deployment.changing
        """Whether it can be anything but the mean of all values."""
        self.row = average_of(plan.values)
        """What every present agent's state should be, flattened."""
        self.tolerance = plan.tolerance
        self.shape = value_shape(plan.dimension)
        """The shape of a state."""
        self.presence: Presence | None = None
        self.steady_since = 0
        """The first round since which neither the answer nor who takes part has changed."""
        self._present_rows = plan.values
        self._answer_input: Any = None
        """The present agents' values, in the form that ``right_answer`` takes."""
        if self._custom_answer:
            self._answer_input = self._make_answer_input(np.ones(len(plan.values), np.bool_))
        self._known_change_round = 0
        """A round for which the answer was found to differ. The run cannot stop before it."""
        # A fit on all rows is too costly to repeat in every round.
        self._is_constant_fit = bool(plan.deployment.row_layout) and not depends_on_round(
            self._custom_answer
        )

    def _make_answer_input(self, present: Bools) -> Any:
        """Give these agents' values as a read-only array, or as a table each if they hold rows."""
        values = self._plan.values
        layout = self._plan.deployment.row_layout
        if layout is None:
            return read_only(squeeze_scalars(values[present]))
        agents: list[int] = np.flatnonzero(present).tolist()
        return [read_only(layout.of(agent, values[agent])) for agent in agents]

    @property
    def has_absent_agents(self) -> bool:
        """Whether some agent has left, or has yet to start."""
        return self.presence is not None and not self.presence.agents.all()

    @property
    def name(self) -> str:
        """What a message calls the target, such as "the average of those present"."""
        whose = " of those present" if self.has_absent_agents else ""
        return f"the {'right answer' if self._custom_answer else 'average'}{whose}"

    def update(self, round: int, shape: Shape, presence: Presence | None) -> bool:
        """Move on to a round whose states have this shape, and say whether ``row`` is new.

        While nobody is present, the last answer stands.
        """
        previous_presence = self.presence
        previous_row = self.row
        self.shape = shape
        self.presence = presence
        if self._custom_answer is None:
            self._require_shape_of_mean(round)
        if presence and not (
            previous_presence and np.array_equal(previous_presence.agents, presence.agents)
        ):
            self._change_agents(round, presence.agents)
        if self._custom_answer is not None and len(self._present_rows):
            is_up_to_date = self._is_constant_fit and round > 0 and self.steady_since <= round
            if not is_up_to_date:
                self.row = self._call_right_answer(round, self._answer_input)
        changed = not np.array_equal(previous_row, self.row)
        if changed or (presence and presence.pending):
            self.steady_since = round + 1
        return changed or round == 0

    def _require_shape_of_mean(self, round: int) -> None:
        """Refuse states that cannot be compared with the mean of the values."""
        mean_shape = value_shape(self._plan.dimension)
        if self.shape != mean_shape:
            misuse = InterfaceMisuse(
                f"self.state is {describe_shape(self.shape)}, and the values' mean is "
                f"{describe_shape(mean_shape)}. Keep only the estimate in it, or write "
                "right_answer()."
            ).found_in("state")
            raise ProtocolError(None, round, misuse, self._plan.deployment.protocol.kind)

    def _change_agents(self, round: int, present: Bools) -> None:
        """Base the answer on these agents' values from this round on."""
        self._present_rows = self._plan.values[present]
        self._answer_input = self._make_answer_input(present)
        if len(self._present_rows):
            self.row = average_of(self._present_rows)
        self.steady_since = round + 1
        self._known_change_round = 0

    def fit_tolerance(self) -> None:
        """Scale the tolerance to the size of a custom answer, once the first one is known.

        The plan's tolerance is a share of the values' range. A custom answer need not be in their
        unit: it may be a count, a square or a model's coefficients.
        """
        if not (self._custom_answer and self.tolerance):
            return
        if self._answer_input is None or not len(self._answer_input):
            return
        answer_size = float(np.abs(self.row).max())
        value_range = value_scale(self._plan.values)
        if self._plan.deployment.row_layout:
            unit = answer_size if answer_size > _NEGLIGIBLE_SHARE * value_range else value_range
            self.tolerance = self.tolerance / value_range * unit
            return
        sizes = [answer_size]
        # An answer may be near 0 only because its terms cancel. Then the answer for half of the
        # agents shows its natural size.
        for half in np.array_split(self._answer_input, 2):
            with contextlib.suppress(ProtocolError), warnings.catch_warnings(action="ignore"):
                sizes.append(float(np.abs(self._call_right_answer(0, half)).max()))
        shrinkage = min((max(sizes) or value_range) / value_range, 1)
        self.tolerance = max(self.tolerance * shrinkage, ROUNDING_ULPS * math.ulp(answer_size))

    def is_final(self, round: int) -> bool:
        """Say whether the answer will stay as it is after this round, so that the run may stop.

        A custom answer is only sampled, so a brief change in the far future can be missed.
        """
        if round < self._known_change_round or (self.presence and self.presence.pending):
            return False
        if not self._custom_answer or self._is_constant_fit:
            return True
        for later_round in self._rounds_to_sample(round):
            try:
                with np.errstate(all="ignore"):
                    later_answer = self._call_right_answer(later_round, self._answer_input)
                    differs = np.abs(later_answer - self.row).max() > self.tolerance
            except ProtocolError:
                # A series of readings may end, and the run with it.
                break
            if differs:
                self._known_change_round = later_round
                return False
        return True

    def _rounds_to_sample(self, round: int) -> list[int]:
        """List each of the next rounds, and then later ones at doubling distances."""
        # A value of many numbers may be a series with one reading for each round.
        near_rounds = max(self._plan.dimension, _MIN_NEAR_ROUNDS)
        distances = list(range(1, near_rounds + 1))
        distances += [near_rounds << doubling for doubling in range(1, _FAR_DOUBLINGS + 1)]
        last_round = self._plan.max_rounds or round + max(near_rounds, _LOOK_AHEAD_ROUNDS)
        return [round + distance for distance in distances if round + distance <= last_round]

    def _call_right_answer(self, round: int, values: Any) -> Floats:
        """Give the protocol's own answer as a flat row. A single number stands for every entry."""
        deployment = self._plan.deployment
        assert self._custom_answer is not None
        try:
            returned = self._custom_answer(values, dict(deployment.settings), round)
            if returned is None:
                raise InterfaceMisuse("right_answer() returned None. End it with `return`.")
            answer = np.array(returned, np.float64)
            self._require_usable(answer)
        except Exception as error:
            raise ProtocolError(None, round, error, deployment.protocol.kind) from error
        return np.broadcast_to(answer.ravel(), math.prod(self.shape))

    def _require_usable(self, answer: Floats) -> None:
        """Refuse an answer unless it is finite, and is one number or has the shape of a state."""
        shape = shape_of(answer, ())
        is_finite = np.isfinite(answer).all()
        if shape not in ((), self.shape) or not is_finite:
            remark = "" if is_finite else ", not all finite"
            raise InterfaceMisuse(
                f"it returned {describe_shape(shape)}{remark}, and must give finite "
                f"numbers like self.state, which is {describe_shape(self.shape)}."
            ).found_in("right_answer")
