"""Put one task to sleep, and wake it."""

from collections.abc import Awaitable

from trio.lowlevel import Abort, Task, current_task, reschedule, wait_task_rescheduled


class TaskWaker:
    """Where one task sleeps. A ``trio.Event`` would have to be made anew for every step."""

    __slots__ = ("sleeper",)

    def __init__(self) -> None:
        self.sleeper: Task | None = None

    def sleep(self) -> Awaitable[None]:
        self.sleeper = current_task()
        return wait_task_rescheduled(self._abort)

    def _abort(self, _: object) -> Abort:
        self.sleeper = None
        return Abort.SUCCEEDED

    def wake(self) -> None:
        if self.sleeper is not None:
            reschedule(self.sleeper)
            self.sleeper = None
