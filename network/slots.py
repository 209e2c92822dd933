"""What the links carry in one round. Each has a *slot*, for its sender to fill.

The slots of all links stand side by side, in link order. A message then costs no object of its
own, and a round of a large network stays in the processor's cache. For speed, outlets and inboxes
use these attributes directly.
"""

import math
from array import array

from .messages import Message
from .task_waker import TaskWaker


class Slots:
    """The slots of one round, indexed by link. A slot is filled once, with a message or silence."""

    __slots__ = ("arrivals_s", "latest_s", "messages", "missing", "sent_s", "silent", "sleepers")

    def __init__(self, links: int) -> None:
        self.messages: list[Message | None] = [None] * links
        self.arrivals_s = array("d", [0.0]) * links
        self.sent_s = array("d", [math.nan]) * links
        """When each message was sent, if the wire is to record it from here. Otherwise NaN."""
        self.silent: set[int] = set()
        """The links that bring no message. Their arrival is when the receiver may go on."""
        self.missing = links
        """How many slots are still to be filled."""
        self.latest_s = 0.0
        """No arrival is later than this. An agent whose clock is past it can skip its links."""
        self.sleepers: dict[int, TaskWaker] = {}
        """The receivers that are asleep, each under the link that it waits for."""

    def fill(self, link: int, message: Message | None, arrives_s: float) -> None:
        """Put a message, or None for silence, in a link's slot, and wake a waiting receiver."""
        self.messages[link] = message
        self.arrivals_s[link] = arrives_s
        self.missing -= 1
        if message is None:
            self.silent.add(link)
        if arrives_s > self.latest_s:
            self.latest_s = arrives_s
        if self.sleepers:
            self.wake(link)

    def wake(self, link: int) -> None:
        """Wake the receiver of a link, if it is waiting for that link."""
        if (waker := self.sleepers.pop(link, None)) is not None:
            waker.wake()

    async def wait_until_filled(self, link: int) -> None:
        """Sleep until a link's slot is filled. If it already is, no other task gets a turn."""
        if self.messages[link] is None and link not in self.silent:
            waker = TaskWaker()
            self.sleepers[link] = waker
            await waker.sleep()
