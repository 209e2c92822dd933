"""Some agents' states at some steps, read part by part. Step k is the moment before round k."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats, Ints
from ..network.messages import round_slices
from ..network.presence import GONE, ON, Presence
from ..network.segments import AGENT_CHANGES, ANSWERS, LINK_CHANGES, joined_samples
from ..records.views import View
from ..runtime.run import Run
from .scene import places_in


@dataclass(frozen=True, eq=False)
class History:
    """``states`` is indexed by step, agent and component, and is NaN where the source has none."""

    steps: Ints
    agents: Ints
    states: Floats
    errors: Floats
    """The largest distance of any agent from the right answer. Only a run knows it."""
    answers: Floats


def choose_steps(source: Run | View, most: int, wanted: Iterable[int], stride: int = 1) -> Ints:
    """Every step if they fit; else the first ones, and then ever wider apart."""
    recorded = source.record.rounds
    count = recorded // stride
    if count < most:
        steps = np.arange(count + 1)
    else:
        first = most // 3
        steps = np.append(np.arange(first), np.geomspace(first, count, most - first).round())
    last = source.rounds if isinstance(source, Run) else recorded
    extra = [recorded, last, *(step for step in wanted if 0 <= step <= recorded)]
    return np.unique(np.append(steps * stride, extra)).astype(np.int64)


def state_width(source: Run | View) -> int:
    if isinstance(source, Run):
        return source.state_rows.shape[1]
    known = (states.values.shape[1] for states in source.record.samples("states") if len(states))
    return next(known, source.manifest.dimension)


def known_values(source: Run | View, agents: Ints) -> Floats:
    """A row for each of these agents, NaN where the source does not hold its value."""
    if isinstance(source, Run):
        return source.value_rows[agents]
    values = np.full((source.topology.agents, source.manifest.dimension), np.nan)
    for name, row in source.manifest.values.items():
        values[source.topology.agent(name)] = row
    return values[agents]


def presences(source: Run | View, rounds: Ints) -> Iterator[Presence]:
    """Who took part in each of these rounds, which ascend. Past the log's end, it stays so."""
    presence, wanted = Presence.whole(source.topology), rounds.tolist()
    tables = (source.record.samples(name) for name in (AGENT_CHANGES, LINK_CHANGES))
    for part, agents, links in zip(source.record.parts, *tables, strict=True):
        while wanted and wanted[0] < part.stop:
            last = wanted.pop(0)
            yield presence.after(agents[agents.rounds <= last], links[links.rounds <= last])
        presence = presence.after(agents, links)
    if isinstance(source, Run) and source.rounds > source.record.rounds:
        there = ~np.isin(np.arange(source.topology.agents), source.result.absent)
        linked = there[source.topology.senders] & there[source.topology.receivers]
        final = Presence(source.topology, there, np.where(linked, ON, GONE))
        yield from (final if round >= source.rounds else presence for round in wanted)
    else:
        yield from (presence for _ in wanted)


def _answers(run: Run, steps: Ints) -> Floats:
    """What the states should be at each step."""
    logged = joined_samples(list(run.record.samples(ANSWERS)))
    answers = np.tile(run.answer_row, (len(steps), 1))
    if len(logged):
        latest = np.maximum(np.searchsorted(logged.rounds, steps) - 1, 0)
        recorded = steps <= run.record.rounds
        answers[recorded] = logged.values[latest[recorded]]
    return answers


def read_history(source: Run | View, agents: Ints, steps: Ints, components: int) -> History:
    states = np.full((len(steps), len(agents), components), np.nan)
    errors = np.full(len(steps), np.nan)
    answers = _answers(source, steps) if isinstance(source, Run) else errors[:, None]
    frames = {step: frame for frame, step in enumerate(steps.tolist())}

    def keep(step: int, owners: Ints, rows: Floats) -> None:
        places = places_in(agents, owners)
        states[frames[step], places[places >= 0]] = rows[places >= 0, :components]
        if isinstance(source, Run):
            errors[frames[step]] = np.fmax.reduce(np.abs(rows - answers[frames[step]]), axis=None)

    everyone = np.arange(source.topology.agents)
    if state_width(source) == source.manifest.dimension:
        there = next(presences(source, steps[:1])).agents
        keep(0, everyone, np.where(there[:, None], known_values(source, everyone), np.nan))
    if isinstance(source, Run):
        keep(source.rounds, everyone, source.state_rows)
    for samples in source.record.samples("states"):
        for round, rows in round_slices(samples.rounds):
            if round + 1 in frames:
                keep(round + 1, samples.agents[rows], samples.values[rows])
    return History(steps, agents, states, errors, answers[:, :components])
