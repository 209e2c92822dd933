"""Write ``events.jsonl``, a diary of a run with one JSON object on each line. It holds no secrets.

Most events, such as a link going down, are known from the plan. So the engines do not report them:
each is written once the run has passed its round or its virtual time.
"""

from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from .planning.plan import Plan


class _PlannedEvent(NamedTuple):
    due: float
    """A round, or a virtual time."""
    name: str
    fields: dict[str, Any]


class EventLog:
    """The open ``events.jsonl`` of one run, with the planned events that are still to come."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._file = path.open("a", encoding="utf-8")
        # A logger of our own leaves the user's structlog configuration alone.
        self._logger: Any = structlog.BoundLogger(
            structlog.PrintLogger(self._file),
            [structlog.processors.TimeStamper("iso"), structlog.processors.JSONRenderer()],
            {},
        )
        # These are stacks, with the next event at the end.
        self._by_round = sorted(_events_by_round(plan), key=attrgetter("due"), reverse=True)
        self._by_time = sorted(_events_by_time(plan), key=attrgetter("due"), reverse=True)

    def write(self, event: str, **fields: Any) -> None:
        self._logger.msg(event, **fields)

    def catch_up(self, rounds: int, time_s: float) -> None:
        """Write the planned events that the run has passed by this round and this time."""
        self._write_due(self._by_round, "round", rounds)
        self._write_due(self._by_time, "time_s", time_s)

    def _write_due(self, upcoming: list[_PlannedEvent], due_key: str, now: float) -> None:
        """Pop and write each event that is due by ``now``, with its moment under ``due_key``."""
        while upcoming and upcoming[-1].due <= now:
            event = upcoming.pop()
            self.write(event.name, **{due_key: event.due}, **event.fields)

    def close(self) -> None:
        self._file.close()


def _events_by_round(plan: Plan) -> list[_PlannedEvent]:
    """List the rounds at which observers start and stop, and at which scrambling ends."""
    events: list[_PlannedEvent] = []
    for observer in plan.observers:
        fields = {"observer": observer.name}
        if observer.curious:
            events.append(_PlannedEvent(0, "recorder attached", fields))
        if observer.tap:
            events.append(_PlannedEvent(observer.start, "tap spliced", fields))
        if observer.end is not None:
            events.append(_PlannedEvent(observer.end, "tap removed", fields))
    if scrambling_rounds := plan.timing.phase(plan.timeline.scrambling):
        events.append(_PlannedEvent(scrambling_rounds, "phase changed", {"phase": "averaging"}))
    return events


def _events_by_time(plan: Plan) -> list[_PlannedEvent]:
    """List the virtual times of links' outages, and of agents' pauses, late starts and stops."""
    events: list[_PlannedEvent] = []
    for link, conditions in plan.faults.special.items():
        sender, receiver = plan.topology.ends(link)
        fields = {"sender": sender, "receiver": receiver}
        for start_s, end_s in conditions.down:
            events.append(_PlannedEvent(start_s, "link down", fields))
            events.append(_PlannedEvent(end_s, "link up", fields))
    for agent_faults in plan.faults.of_agent.values():
        fields = {"agent": str(agent_faults.name)}
        for start_s, end_s in agent_faults.pauses:
            events.append(_PlannedEvent(start_s, "agent paused", fields))
            events.append(_PlannedEvent(end_s, "agent resumed", fields))
        if agent_faults.start:
            events.append(_PlannedEvent(agent_faults.start, "agent started", fields))
        if agent_faults.stop is not None:
            events.append(_PlannedEvent(agent_faults.stop, "agent stopped", fields))
    return events
