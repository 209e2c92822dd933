"""Mironov's attack (CCS 2012): a sampler gives only some floats, so most x + noise rule out most x.

The protocol's code shows which of its first numbers are a value plus one draw. A possible value is
dropped if no draw of the sampler turns it into just the number seen. The true one never is.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...agents.mistakes import ProtocolError
from ...agents.settings import finite_number
from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.randomness import draws_near
from ...basics.text import counted, listing
from ...network.episodes import PUBLIC_DRAWS
from ...runtime.planning.plan import Plan
from ..findings import Attack, Combination
from ..pool import Pool
from .examination import script_of
from .judging import by_name
from .trace import NOISE
from .traced import Undecidable
from .tracer import Experiment, Tracer
from .tracing_agents import Draw, Envelope, Insight, TracingAgent

MOST_POSSIBLE = 100_001


class Masking(NamedTuple):
    """A number sent is the value in this column plus factor · draw, rounded at each step."""

    column: int
    factor: float
    draw: Draw


def possible_values(given: Any) -> Floats:
    """From numbers, or from text such as ``0,1`` or ``0..100``."""
    words: list[Any] = []
    for word in given.split(",") if isinstance(given, str) else _listed(given):
        span = re.fullmatch(r"\s*([-+]?\d{1,15})\s*\.\.\s*([-+]?\d{1,15})\s*", str(word))
        words += range(int(span[1]), int(span[2]) + 1)[: MOST_POSSIBLE + 1] if span else [word]
        if len(words) > MOST_POSSIBLE:
            break
    if not 2 <= len(words) <= MOST_POSSIBLE:
        raise InputError(
            f"--possible takes from 2 to {MOST_POSSIBLE:,} values, such as 0,1 or 0..100."
        )
    return np.unique([finite_number("a possible value", word) for word in words])


def _listed(given: Any) -> Any:
    return given if hasattr(given, "__iter__") else [given]


def read_low_bits(pool: Pool, possible: Floats) -> Attack:
    if pool.ensemble.protocol.counting:
        return Attack(notes=["the low bits give nothing, since no noise is added in floats."])
    try:
        left = _survivors(pool, possible)
    except (Undecidable, ProtocolError) as obstacle:
        return Attack(notes=[f"the low bits give nothing, since {obstacle}."])
    if not left:
        why = "no first message that can be read is a value plus one draw of noise"
        return Attack(notes=[f"the low bits give nothing, since {why}."])
    size, topology, found = pool.dimension, pool.topology, Attack()
    if lacking := sorted({place // size for place, values in left.items() if not len(values)}):
        raise InputError(
            f"no possible value fits the messages of agents {listing(topology.named(lacking))}. "
            "Give every value that --possible may take, with all its digits. Dictated draws, as in "
            "a twin, fit none."
        )
    certain = {place: float(values[0]) for place, values in left.items() if len(values) == 1}
    for agent in sorted({place // size for place in certain}):
        places = range(agent * size, (agent + 1) * size)
        if all(place in certain for place in places):
            row = np.array([[certain[place] for place in places]])
            found.add_values(topology, np.array([agent]), row, np.zeros(1), exact=True)
        else:
            found.combinations += [
                Combination(by_name({place: 1.0}, topology.names, size), certain[place], 0.0)
                for place in places
                if place in certain
            ]
    found.notes.append(
        f"the low bits of the first messages leave one possible value for {len(certain):,} of "
        f"{counted(len(left), 'number')}, given that the list is whole. "
        "--protocol edge-modular repairs this."
    )
    return found


def _survivors(pool: Pool, possible: Floats) -> dict[int, Floats]:
    """The possible values that are left, by their place among all agents' columns."""
    left: dict[int, Floats] = {}
    for agent, masking, seen in _masked_numbers(pool):
        place, (_, factor, draw) = agent * pool.dimension + masking.column, masking
        values = left.get(place, possible)
        draws = draws_near((seen - values) / factor, draw.deviation, draw.distribution)
        left[place] = values[(values[:, None] + factor * draws == seen).any(axis=1)]
    return left


def _masked_numbers(pool: Pool) -> Iterator[tuple[int, Masking, float]]:
    topology, heard = pool.topology, _first_messages(pool)
    tracer, values = _rehearsal(pool)
    presence = (
        next(script_of(pool.views[0].record, tracer.plan)).presence
        if pool.ensemble.changing
        else None
    )
    for number in sorted({int(topology.senders[link]) for link in heard} - set(pool.values)):
        agent, registry = tracer.agents[number], tracer.registry
        first_draw = len(registry.draws)
        try:
            if presence is not None:
                agent.meet(pool.ensemble.neighbourhood(number, presence))
            sent = _first_sending(agent, pool.timing.in_step)
        except Exception as error:
            raise Undecidable(f"the code cannot be followed: {error}") from None
        if registry.chose or registry.tape.settled:
            raise Undecidable("secret choices decide what is sent")
        draws = {int(registry.rows[each.secret][0]): each for each in registry.draws[first_draw:]}
        for link, envelope in enumerate(sent, int(topology.first_out_link[number])):
            if envelope is None or link not in heard:
                continue
            rows = [
                row
                for row in envelope.rows
                if len(heard[link]) == len(envelope.rows) or row[3] >= 0
            ]
            for (node, traced, _, _), seen in zip(rows, heard[link], strict=False):
                masking = _masking(tracer, number, node, draws)
                if masking is not None and len(rows) == len(heard[link]):
                    drawn = agent.random.fresh[masking.draw.place]
                    # The tape shows no constant, and no other order of operations. The bits do.
                    if values[number, masking.column] + masking.factor * drawn == traced:
                        yield number, masking, seen


def _first_sending(agent: TracingAgent, in_step: bool) -> list[Envelope | None]:
    if not agent.started:
        agent.start()
    return agent.send(0) if in_step else agent.addressed(agent.protocol.tick(), 0, "tick")


def _first_messages(pool: Pool) -> dict[int, list[float]]:
    """For each link, the numbers that can be read of what its sender would send first."""
    flow, heard = pool.ensemble.shortcuts.flow, dict[int, list[float]]()
    if not (pool.timing.in_step or (flow and flow.repeated)):
        raise Undecidable("without rounds, a first message may depend on what came before it")
    visible = int((pool.sight.own_links | pool.sight.ever_tapped).sum())
    for _, messages in pool.by_round(1 if pool.timing.in_step else pool.rounds):
        for link, row in zip(messages.links.tolist(), messages.values, strict=True):
            if len(numbers := row[~np.isnan(row)]) > len(heard.get(link, ())):
                heard[link] = numbers.tolist()
        if len(heard) == visible:
            break
    return heard


def _rehearsal(pool: Pool) -> tuple[Tracer, Floats]:
    """Agents on made-up values. Whatever needs a secret setting that is not known becomes NaN."""
    ensemble = pool.ensemble
    unknown = dict.fromkeys(ensemble.protocol.kind.secrets_in_use(ensemble.settings), np.nan)
    ensemble = replace(ensemble, settings={**unknown, **ensemble.settings})
    values = np.random.default_rng(0).normal(size=(pool.topology.agents, pool.dimension))
    insight = Insight({}, [*pool.views[0].record.samples(PUBLIC_DRAWS)], centred=False)
    plan = Plan(ensemble, values, pool.faults, (), 0, 1.0)
    return Tracer(Experiment(plan, np.ones(pool.dimension), insight=insight)), values


def _masking(tracer: Tracer, agent: int, node: int, draws: dict[int, Draw]) -> Masking | None:
    entries, size = tracer.registry.tape.entries, tracer.plan.dimension
    if node < 0:
        return None
    left, _, right, sign = entries[4 * node : 4 * node + 4]
    for value, noise, weight in ((left, right, sign), (right, left, 1.0)):
        if noise < 0 or not agent * size <= value < (agent + 1) * size:
            continue
        parent, factor, other, _ = entries[4 * int(noise) : 4 * int(noise) + 4]
        source, factor = (parent, factor) if parent >= 0 > other else (noise, 1.0)
        draw = draws.get(int(source))
        if draw and factor and tracer.registry.rows[draw.secret][1] == NOISE:
            return Masking(int(value) % size, weight * factor, draw)
    return None
