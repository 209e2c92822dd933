"""Many simulated views, as a table with a row for each trial and a column for each thing seen."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from ...agents.protocol import Sealed
from ...basics.arrays import Floats
from ...network.ciphers import link_key
from ...network.messages import is_large_integer
from ...network.observers import Visibility
from ...network.segments import PUBLIC_DRAWS, Segment
from ...records.views import decrypt_messages
from ...runtime.batches.agents import BatchAgent, flattened
from ...runtime.batches.planning import BatchPlan, batch_size, obstacle_to
from ...runtime.batches.running import agents_of, rounds_of
from ...runtime.batches.trial_array import TrialArray, Unbatchable, entries_of
from ...runtime.engines.journal import Journal, RunTotals
from ...runtime.engines.stopping import StoppingRule
from ...runtime.engines.tasks import rare_garbage_collection, run_tasks
from ...runtime.execution import first_leaf, run_to_end
from ...runtime.planning.plan import Plan

_MOST_BYTES = 12

Key = tuple[str, int, int, int]
"""What a column holds: its kind, its link or agent, its turn there, and its place."""


class ViewTable(NamedTuple):
    """What a trial did not show is 0. Whether a message came has a column of its own."""

    keys: list[Key]
    numbers: Floats

    def aligned(self, keys: Sequence[Key]) -> Floats:
        places = {key: at for at, key in enumerate(self.keys)}
        padded = np.hstack((self.numbers, np.zeros((len(self.numbers), 1))))
        return padded[:, [places.get(key, -1) for key in keys]]


def stacked(tables: Sequence[ViewTable]) -> ViewTable:
    keys = list(dict.fromkeys(key for table in tables for key in table.keys))
    return ViewTable(keys, np.vstack([table.aligned(keys) for table in tables]))


class Watcher:
    """All trials share the plan's settings, and run for its rounds."""

    def __init__(self, plan: Plan, visibility: Visibility) -> None:
        self.plan, self.visibility = (
            replace(plan, observers=(), recorded_rounds=np.inf, draws=None),
            visibility,
        )
        self.first = self._one_by_one([plan.seed], plan.values[None])
        self.on_arrays = obstacle_to(self.plan, 1000) is None and not plan.faults.can_lose
        if self.on_arrays:
            try:
                ours = self._at_once([plan.seed], plan.values[None])
                keys = [key for key in {*ours.keys, *self.first.keys} if key[0] != "length"]
                self.on_arrays = np.allclose(
                    ours.aligned(keys),
                    self.first.aligned(keys),
                    1e-9,
                    1e-9 * np.abs(self.first.numbers).max(initial=0),
                )
            except Unbatchable:
                self.on_arrays = False

    def takes_arrays(self, seeds: Sequence[int], values: Floats) -> bool:
        """Only several trials show whether the code branches on what differs between them."""
        try:
            return self.on_arrays and bool(self._at_once(seeds, values))
        except Unbatchable:
            self.on_arrays = False
            return False

    def views(self, seeds: Sequence[int], values: Floats) -> ViewTable:
        size, tables = batch_size(self.plan) if self.on_arrays else len(seeds), list[ViewTable]()
        for start in range(0, len(seeds), size):
            part = seeds[start : start + size], values[start : start + size]
            try:
                tables.append((self._at_once if self.on_arrays else self._one_by_one)(*part))
            except Unbatchable:
                tables.append(self._one_by_one(*part))
        return stacked(tables)

    def _at_once(self, seeds: Sequence[int], values: Floats) -> ViewTable:
        plan, visibility, count = self.plan, self.visibility, len(seeds)
        batch_plan = BatchPlan(
            plan, seeds, values, [plan.deployment], np.zeros(count), np.zeros(count, np.bool_)
        )
        curious, seen = np.flatnonzero(visibility.curious).tolist(), dict[Key, Any]()
        phase = plan.timeline.scrambling * plan.deployment.sealed
        try:
            with rare_garbage_collection(), np.errstate(all="ignore"):
                agents: list[Any] = agents_of(batch_plan, _WatchedAgent)
                for number in curious:
                    agents[number].random.keeps = True
                for round, sent in zip(
                    range(plan.rounds or 1), rounds_of(batch_plan, agents), strict=False
                ):
                    for link in np.flatnonzero(
                        visibility.own_links | visibility.tapped_in(round)
                    ).tolist():
                        if sent[link] is not None:
                            numbers = np.ravel(sent[link]).tolist()
                            sealed = agents[plan.topology.senders[link]].sealed.get(
                                id(sent[link]), 0
                            )
                            sealed = (
                                0
                                if visibility.own_links[link]
                                else sealed or len(numbers) * (round < phase)
                            )
                            seen["sent", link, round, 0] = 1.0
                            seen["length", link, round, 0] = len(numbers)
                            seen |= {
                                ("number", link, round, at): x
                                for at, x in enumerate(numbers[sealed:])
                            }
                    for number in curious:
                        seen |= {
                            ("state", number, round, at): x
                            for at, x in enumerate(flattened(agents[number].protocol.state))
                        }
                for number in curious:
                    seen |= {
                        ("draw", number, at, 0): x
                        for at, x in enumerate(agents[number].random.fresh)
                    }
                public = agents[0].random.opened
                seen |= {
                    ("public", 0, at, 0): x for at, x in enumerate(public.fresh if public else ())
                }
                columns = [entries_of(each, count) for each in seen.values()]
        except Exception as error:
            raise Unbatchable(str(error)) from None
        return self._with_own_values(
            ViewTable(list(seen), np.array(columns).reshape(-1, count).T), values
        )

    def _with_own_values(self, table: ViewTable, values: Floats) -> ViewTable:
        curious, size = np.flatnonzero(self.visibility.curious).tolist(), self.plan.dimension
        keys: list[Key] = [("value", agent, 0, at) for agent in curious for at in range(size)]
        numbers = np.hstack((table.numbers, values[:, curious].reshape(len(values), -1)))
        return ViewTable(table.keys + keys, np.nan_to_num(numbers, posinf=0, neginf=0))

    def _one_by_one(self, seeds: Sequence[int], values: Floats) -> ViewTable:
        async def all_views() -> list[dict[Key, float]]:
            return [await self._view(seed, rows) for seed, rows in zip(seeds, values, strict=True)]

        views = run_to_end(all_views)
        keys = list(dict.fromkeys(key for view in views for key in view))
        numbers = np.array([[view.get(key, 0.0) for key in keys] for view in views])
        return self._with_own_values(ViewTable(keys, numbers.reshape(len(views), -1)), values)

    async def _view(self, seed: int, values: Floats) -> dict[Key, float]:
        plan, segments = replace(self.plan, seed=seed, values=values), list[Segment]()
        stopping_rule = StoppingRule(plan, plan.rounds or 1, lambda rounds, error, time_s: None)
        try:
            await run_tasks(plan, Journal(plan, stopping_rule, RunTotals(values), segments.append))
        except BaseExceptionGroup as group:
            raise first_leaf(group) from None
        own = np.flatnonzero(self.visibility.own_links).tolist() if plan.deployment.sealed else []
        keys, view, turns = (
            {link: link_key(seed, link) for link in own},
            dict[Key, float](),
            Counter[Any](),
        )
        for segment in map(self.visibility.part_of, segments):
            messages = decrypt_messages(segment.messages, keys, plan.timing)
            columns = (messages.links, messages.values, messages.sent_at, messages.sizes())
            unusual = messages.integers is not None or (
                messages.ciphertexts is not None and not plan.deployment.sealed
            )
            payloads = messages.payloads() if unusual else [()] * len(messages)
            last = None
            for link, numbers, sent_s, size, payload in zip(
                *(each.tolist() for each in columns), payloads, strict=True
            ):
                # Without rounds a link's messages are counted, and a repeat is not.
                turns[link] += (link, sent_s) != last
                last, turn = (link, sent_s), segment.start if plan.timing.in_step else turns[link]
                view["sent", link, turn, 0] = 1.0 if plan.timing.in_step else 1 + sent_s
                view["length", link, turn, 0] = size
                view |= {("bits", link, turn, at): x for at, x in enumerate(_finer(payload))}
                view |= {("number", link, turn, at): x for at, x in enumerate(numbers) if x == x}
            for agent, row in zip(
                segment.states.agents.tolist(), segment.states.values.tolist(), strict=True
            ):
                view |= {("state", agent, segment.start, at): x for at, x in enumerate(row)}
            public = segment.extras.get(PUBLIC_DRAWS)
            for kind, draws in (
                ("draw", segment.draws),
                ("public", public and public[public.agents == 0]),
            ):
                for agent, x in (
                    zip(draws.agents.tolist(), draws.values[:, 0].tolist(), strict=True)
                    if draws
                    else ()
                ):
                    view[kind, agent, turns[kind, agent], 0] = x
                    turns[kind, agent] += 1
        return view


def _finer(payload: Any) -> Iterator[float]:
    """What floats do not show of a message: its integers' low bits, and its first bytes."""
    for part in cast(Any, payload if type(payload) is tuple else (payload,)):
        if is_large_integer(part):
            yield from (part % modulus for modulus in (2, 1 << 8, 1 << 32))
        elif type(part) is bytes:
            written = re.search(rb"-?\d{1,30}(\.\d{1,30})?", part[: _MOST_BYTES * 4])
            yield float(written[0]) if written else 0.0
            yield from part[:_MOST_BYTES]


class _WatchedAgent(BatchAgent):
    """``sealed`` has, by a message's identity, how many of its first numbers are sealed."""

    sealed: dict[int, int]

    def send(self, round: int) -> Any:
        self.sealed = {}
        return super().send(round)

    def frozen(self, message: Any) -> Any:
        head = cast(Any, message if type(message) is tuple and message else (message,))[0]
        frozen = super().frozen(message)
        if type(head) is Sealed:
            # One number may go sealed to one neighbour, and open to another.
            frozen = TrialArray(frozen.each) if type(frozen) is TrialArray else frozen
            self.sealed[id(frozen)] = len(flattened(head.secret))
        return frozen
