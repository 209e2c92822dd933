"""Wang (2019), state decomposition: the value is split into a shown half and a hidden half.

α_i ← α_i + ε·Σ_j a_ij(α_j − α_i) + ε·b_i(β_i − α_i) and β_i ← β_i + ε·b_i(α_i − β_i), with
α_i + β_i = 2x_i at the start. Only α is sent. Each pair alone knows its weight a_ij of each round.
"""

import math
from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from ..blocks import Euler, Situation, require_between
from ..protocol import Protocol
from ..settings import Settings

_FIRST_WEIGHT_RANGE = (-20.0, 20.0)
"""The weights of round 0 may be any real numbers, and large ones hide the value. The size is our
rough choice: a much wider range throws the states further, and costs rounds and precision."""
_LATER_WEIGHT_RANGE = (0.5, 0.95)
"""Later weights must lie between 0 and 1 to converge. We chose high ones, for speed."""
_TYPICAL_WEIGHT = 0.7
"""The middle of the later weights' range, rounded down, for the forecast."""
_PEAK_OVER_AMPLITUDE = 10
"""Round 0 multiplies differences of about ``amplitude`` by weights whose mean size is this."""


class Wang(Protocol):
    """Each agent splits into a shown half and a hidden half, which talks only to the shown one.

    ``state`` is the shown half α, and starts as noise within ±``amplitude``. ``hidden`` is β. Both
    halves end at the average.
    """

    defaults = {"amplitude": 20.0}
    needs = "undirected"
    takes_weights = False
    scrambling_rounds = 1

    def start(self) -> None:
        # Uniform noise within ±a has the standard deviation a/√3.
        shown = self.random.noise(self.settings["amplitude"] / math.sqrt(3), "uniform")
        self.hidden = 2 * self.state - shown
        self.state = shown
        self.inflows: dict[str, Any] = {}
        """What each neighbour added to this agent's α + β in the last round."""

    def send(self, round: int) -> Message:
        return self.state

    def receive(self, round: int, messages: Inbox) -> None:
        """Average the shown half with the hidden one and with each neighbour, by secret weights."""
        step = 1 / (self.max_degree + 1)
        low, high = _FIRST_WEIGHT_RANGE if round == 0 else _LATER_WEIGHT_RANGE
        from_hidden = step * self.random.uniform(low, high) * (self.hidden - self.state)
        self.inflows = {
            name: step * self.random.shared(name, round, low, high) * (shown - self.state)
            for name, shown in messages.items()
        }
        self.hidden = self.hidden - from_hidden
        for inflow in (from_hidden, *self.inflows.values()):
            self.state = self.state + inflow

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        require_between(settings, "amplitude", 0)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        """Take the slower of the halves meeting, and the network mixing at half speed."""
        step = _TYPICAL_WEIGHT / (topology.max_degree + 1)
        return max(1 - step, Euler(step / 2).decay(topology))

    @classmethod
    def peak(cls, settings: Settings, situation: Situation) -> float:
        return _PEAK_OVER_AMPLITUDE * settings["amplitude"]
