"""The unprotected baseline: x ← x − ε₂Lx from the start, so the first message is the value."""

from typing import Any

from ...network.messages import Inbox, Message
from ...network.topology import Topology
from .. import blocks
from ..blocks import Situation
from ..protocol import Protocol
from ..settings import Settings


class Plain(Protocol):
    """Ordinary average consensus, with no privacy. Protocols that end by averaging subclass it."""

    defaults = blocks.AVERAGING_SETTINGS
    needs = "balanced"

    def start(self) -> None:
        self.averaging = blocks.averaging(self.settings)

    def send(self, round: int) -> Message:
        return self.state

    def receive(self, round: int, messages: Inbox) -> None:
        self.state = self.averaging.step(self.state, messages, self.weights)

    @classmethod
    def configure(cls, settings: dict[str, Any], situation: Situation) -> None:
        blocks.configure_averaging(settings, situation.topology)

    @classmethod
    def decay(cls, settings: Settings, topology: Topology) -> float:
        return blocks.averaging(settings).decay(topology)
