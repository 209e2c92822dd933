"""What the links carry in one round: each has a slot, which one agent fills and one reads.

The slots of all links stand side by side, in link order. A message then costs no object of its
own, and a round of a large network stays in the processor's cache.
"""

import math
from array import array

from .messages import Message
from .task_waker import TaskWaker


class Slots:
    __slots__ = ("arrivals_s", "latest_s", "messages", "missing", "sent_s", "silent", "sleepers")

    def __init__(self, links: int) -> None:
        self.messages: list[Message | None] = [None] * links
        self.arrivals_s = array("d", [0.0]) * links
        self.sent_s = array("d", [math.nan]) * links
        """Set where the log is to take a transmission from its slot, and has no entry for it."""
        self.silent: set[int] = set()
        """The links that bring no message. Their arrival is when the receiver may go on."""
        self.missing = links
        """How many slots are still to be filled, with a message or with silence."""
        self.latest_s = 0.0
        """No arrival is later than this."""
        self.sleepers: dict[int, TaskWaker] = {}
        """The receivers that wait, each by a link that it waits for."""

    def fill(self, link: int, message: Message | None, arrives_s: float) -> None:
        self.messages[link], self.arrivals_s[link] = message, arrives_s
        self.missing -= 1
        if message is None:
            self.silent.add(link)
        if arrives_s > self.latest_s:
            self.latest_s = arrives_s
        if self.sleepers:
            self.wake(link)

    def wake(self, link: int) -> None:
        if (bed := self.sleepers.pop(link, None)) is not None:
            bed.wake()

    async def filled(self, link: int) -> None:
        if self.messages[link] is None and link not in self.silent:
            bed = self.sleepers[link] = TaskWaker()
            await bed.sleep()
