"""Read some agents' states at some steps, without holding the whole log in memory.

Step k is the moment before round k.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Floats, Ints
from ..network.messages import round_slices
from ..network.presence import GONE, ON, Presence
from ..network.segments import AGENT_CHANGES, ANSWERS, LINK_CHANGES, joined_samples
from ..records.views import View
from ..runtime.run import Run
from .drawn_network import indices_in


@dataclass(frozen=True, eq=False)
class StateHistory:
    """``states`` is indexed by step, agent and component, and is NaN where the source has none."""

    steps: Ints
    agents: Ints
    states: Floats
    errors: Floats
    """The largest distance of any agent from the right answer. Only a run knows it."""
    answers: Floats
    """The right answer at each step, which changes when agents come or go."""


def choose_steps(source: Run | View, most: int, landmarks: Iterable[int], stride: int = 1) -> Ints:
    """Choose about ``most`` steps to show, as multiples of ``stride``.

    If not all fit, the first third are consecutive and the rest lie ever wider apart, since states
    change fastest at the start. The ``landmarks``, the log's end and the run's end are added.
    """
    recorded = source.record.rounds
    count = recorded // stride
    if count < most:
        steps = np.arange(count + 1)
    else:
        consecutive = most // 3
        spread_out = np.geomspace(consecutive, count, most - consecutive).round()
        steps = np.append(np.arange(consecutive), spread_out)
    last = source.rounds if isinstance(source, Run) else recorded
    extra = [recorded, last, *(step for step in landmarks if 0 <= step <= recorded)]
    return np.unique(np.append(steps * stride, extra)).astype(np.int64)


def state_width(source: Run | View) -> int:
    """Count the numbers in a state, which may differ from those in a value."""
    if isinstance(source, Run):
        return source.state_rows.shape[1]
    widths = (states.values.shape[1] for states in source.record.samples("states") if len(states))
    return next(widths, source.manifest.dimension)


def known_values(source: Run | View, agents: Ints) -> Floats:
    """Give a row with each of these agents' values, or NaN where the source does not hold it."""
    if isinstance(source, Run):
        return source.value_rows[agents]
    values = np.full((source.topology.agents, source.manifest.dimension), np.nan)
    for name, row in source.manifest.values.items():
        values[source.topology.agent(name)] = row
    return values[agents]


def presence_by_round(source: Run | View, rounds: Ints) -> Iterator[Presence]:
    """Yield who took part in each of these rounds, which must ascend."""
    presence = Presence.whole(source.topology)
    pending = rounds.tolist()
    tables = (source.record.samples(name) for name in (AGENT_CHANGES, LINK_CHANGES))
    for part, agent_changes, link_changes in zip(source.record.parts, *tables, strict=True):
        while pending and pending[0] < part.stop:
            round = pending.pop(0)
            yield presence.after(
                agent_changes[agent_changes.rounds <= round],
                link_changes[link_changes.rounds <= round],
            )
        presence = presence.after(agent_changes, link_changes)
    if isinstance(source, Run) and source.rounds > source.record.rounds:
        # The log ends before the run does, but the run's result says who was absent at its end.
        present = ~np.isin(np.arange(source.topology.agents), source.result.absent)
        linked = present[source.topology.senders] & present[source.topology.receivers]
        final = Presence(source.topology, present, np.where(linked, ON, GONE))
        yield from (final if round >= source.rounds else presence for round in pending)
    else:
        yield from (presence for _ in pending)


def _right_answers(run: Run, steps: Ints) -> Floats:
    """Give what the states should be at each step, for the agents who were present then."""
    logged = joined_samples(list(run.record.samples(ANSWERS)))
    answers = np.tile(run.answer_row, (len(steps), 1))
    if len(logged):
        latest = np.maximum(np.searchsorted(logged.rounds, steps) - 1, 0)
        recorded = steps <= run.record.rounds
        answers[recorded] = logged.values[latest[recorded]]
    return answers


def read_history(source: Run | View, agents: Ints, steps: Ints, components: int) -> StateHistory:
    """Read the first ``components`` of these agents' states at these steps. Both must ascend."""
    states = np.full((len(steps), len(agents), components), np.nan)
    errors = np.full(len(steps), np.nan)
    # A view does not know the right answer, so it gets a column of NaN.
    answers = _right_answers(source, steps) if isinstance(source, Run) else errors[:, None]
    index_of_step = {step: index for index, step in enumerate(steps.tolist())}

    def keep(step: int, owners: Ints, rows: Floats) -> None:
        """Store the states ``rows`` of the agents ``owners``, and the error among all of them."""
        index = index_of_step[step]
        columns = indices_in(agents, owners)
        shown = columns >= 0
        states[index, columns[shown]] = rows[shown, :components]
        if isinstance(source, Run):
            errors[index] = np.fmax.reduce(np.abs(rows - answers[index]), axis=None)

    # The log has the states after each round. Those at step 0 are the values, if shaped alike.
    everyone = np.arange(source.topology.agents)
    if state_width(source) == source.manifest.dimension:
        present = next(presence_by_round(source, steps[:1])).agents
        keep(0, everyone, np.where(present[:, None], known_values(source, everyone), np.nan))
    if isinstance(source, Run):
        keep(source.rounds, everyone, source.state_rows)
    for samples in source.record.samples("states"):
        for round, rows in round_slices(samples.rounds):
            if round + 1 in index_of_step:
                keep(round + 1, samples.agents[rows], samples.values[rows])
    return StateHistory(steps, agents, states, errors, answers[:, :components])
