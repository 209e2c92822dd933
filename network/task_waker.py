"""Put one trio task to sleep, and wake it from another."""

from collections.abc import Awaitable

from trio.lowlevel import Abort, Task, current_task, reschedule, wait_task_rescheduled


class TaskWaker:
    """Lets one task sleep, as often as it likes. A ``trio.Event`` would be made anew every time."""

    __slots__ = ("sleeper",)

    def __init__(self) -> None:
        self.sleeper: Task | None = None

    def sleep(self) -> Awaitable[None]:
        """Suspend the calling task until it is woken. It must await the result at once."""
        self.sleeper = current_task()
        return wait_task_rescheduled(self._allow_cancellation)

    def _allow_cancellation(self, _raise_cancel: object) -> Abort:
        """Let trio cancel the sleeping task, and forget that task so that it is not woken twice."""
        self.sleeper = None
        return Abort.SUCCEEDED

    def wake(self) -> None:
        """Let the sleeping task go on. If none is asleep, the call is not remembered."""
        if self.sleeper is not None:
            reschedule(self.sleeper)
            self.sleeper = None
