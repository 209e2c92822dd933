"""Agents whose values, draws and messages are arrays over the trials."""

from collections.abc import Iterable
from typing import Any

from ...agents.protocol import Sealed
from ...agents.sending import numbers_in, shape_of
from ...agents.stand_in import StandInAgent, flatten
from ...basics.arrays import Floats
from ...network.messages import Message, is_large_integer
from .trial_array import LARGE_INTEGERS, TrialArray, Unbatchable, entries_by_trial


class BatchAgent(StandInAgent):
    """One agent in all trials of a batch. Sealing changes no number, so it is left out."""

    stand_in = TrialArray

    def frozen(self, message: Any) -> Message:
        """Give a message the form in which its receiver gets it."""
        if type(message) is TrialArray:
            return message
        return self.pack(batch_numbers(message))

    def state_columns(self, trials: int) -> list[Floats]:
        """The state, as an array over the trials for each of its numbers."""
        state = self.protocol.state
        if type(state) is TrialArray and not self.shape:
            return [state.entries]
        if shape_of(state, ()) != self.shape:
            raise Unbatchable("its state changes shape")
        return [entries_by_trial(number, trials) for number in batch_numbers(state)]


def batch_numbers(message: Any) -> list[Any]:
    """List the numbers of a message or a state, as floats and plain ``TrialArray`` objects.

    Small integers and bools arrive as floats in a real run, so here they lose their mark too.
    """
    return [
        number if type(number) in (TrialArray, float) else TrialArray(number.entries)
        for number in flatten(message, _other_numbers)
    ]


def _other_numbers(part: Any) -> Iterable[Any]:
    """The numbers in a part of a message that is neither a ``TrialArray`` nor a sequence."""
    if type(part) is bytes:
        raise Unbatchable("it sends bytes")
    if is_large_integer(part):
        raise Unbatchable(LARGE_INTEGERS)
    if type(part) is Sealed:
        return flatten((part.secret, part.clear), _other_numbers)
    return map(float, numbers_in(part))
