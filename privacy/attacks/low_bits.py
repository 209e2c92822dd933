"""Mironov's attack (CCS 2012): a sampler gives only some floats, so most x + noise rule out most x.

The protocol's code shows which of its first numbers are a value plus one draw (``maskings.py``). A
possible value is dropped if no draw of the sampler turns it into exactly the number seen. The true
one never is, provided that the list of possible values is whole.

A *place* is one column of one agent's value, numbered agent · dimension + column.
"""

import numpy as np

from ...agents.mistakes import ProtocolError
from ...basics.arrays import Floats
from ...basics.errors import InputError, message_of
from ...basics.phrases import option
from ...basics.randomness import draws_near
from ...basics.text import comma_list, counted
from ..results.attack import Attack, Combination
from ..tracing.traced import Undecidable
from ..verdicts.advice import USING_WHOLE_NUMBERS, can_use_whole_numbers
from ..verdicts.groups import name_places
from .maskings import FirstMessages, find_maskings
from .pooled_views import PooledViews


def read_low_bits(pooled: PooledViews, possible: Floats) -> Attack:
    """Recover the values for which the bits of the first messages leave only one possibility."""
    if pooled.deployment.protocol.in_whole_numbers:
        return _nothing_found("the masks are whole numbers")
    if pooled.manifest.dictated:
        return _nothing_found("the masks were given, and not chosen at random")
    try:
        survivors = _surviving_values(pooled, possible)
    except (Undecidable, ProtocolError) as obstacle:
        return _nothing_found(message_of(obstacle))
    if not survivors:
        return _nothing_found("no first message that can be read is a value plus a single mask")
    _require_survivors(pooled, survivors)
    certain = {place: float(values[0]) for place, values in survivors.items() if len(values) == 1}
    result = _result_from_places(pooled, certain)
    result.notes.append(
        f"the low bits of the first messages leave one possible value for {len(certain):,} of "
        f"{counted(len(survivors), 'number')}, provided that the list leaves no value out."
    )
    if certain and can_use_whole_numbers(pooled.deployment, pooled.faults):
        result.advice.append(USING_WHOLE_NUMBERS)
    return result


def _nothing_found(reason: str) -> Attack:
    return Attack(notes=["the low bits give nothing, since " + reason + "."])


def _surviving_values(pooled: PooledViews, possible: Floats) -> dict[int, Floats]:
    """Give the possible values that fit all the messages, for each place that has any message."""
    first_messages = _first_messages(pooled)
    survivors: dict[int, Floats] = {}
    for link, position, masking in find_maskings(pooled, first_messages, possible):
        place = int(pooled.topology.senders[link]) * pooled.dimension + masking.column
        candidates = survivors.get(place, possible)
        observed = first_messages[link][position]
        # The subtraction rounds, so the sampler's draws on both sides of its result are tried.
        needed_draws = (observed - candidates) / masking.factor
        draws = draws_near(needed_draws, masking.deviation, masking.distribution)
        fits = (masking.apply(candidates[:, None], draws) == observed).any(axis=1)
        survivors[place] = candidates[fits]
    return survivors


def _first_messages(pooled: PooledViews) -> FirstMessages:
    """Collect, for each link, the numbers that can be read of what its sender sends first."""
    flow = pooled.deployment.shortcuts.flow
    repeats_first_message = flow and flow.repeated
    if not pooled.timing.in_step and not repeats_first_message:
        raise Undecidable("without rounds, a first message may depend on what came before it")
    visible_links = int((pooled.visibility.curious_links | pooled.visibility.ever_tapped).sum())
    first_messages: FirstMessages = {}
    for _, messages in pooled.by_round(1 if pooled.timing.in_step else pooled.rounds):
        for link, row in zip(messages.links.tolist(), messages.values, strict=True):
            numbers = row[~np.isnan(row)]
            # Of two copies, one may be sealed and the other opened. The longer one shows more.
            if len(numbers) > len(first_messages.get(link, ())):
                first_messages[link] = numbers.tolist()
        if len(first_messages) == visible_links:
            break
    return first_messages


def _require_survivors(pooled: PooledViews, survivors: dict[int, Floats]) -> None:
    """Refuse a list that leaves some place no value at all, since it cannot have been whole."""
    agents = {place // pooled.dimension for place, values in survivors.items() if not len(values)}
    if agents:
        names = comma_list(pooled.topology.named(sorted(agents)))
        raise InputError(
            f"no possible value fits the messages of agents {names}. Give every value that "
            + option("possible")
            + " may take, with all its digits. For steps of 0.1, write a range as 0..10:0.1."
        )


def _result_from_places(pooled: PooledViews, certain: dict[int, float]) -> Attack:
    """Report an agent as recovered if all its places are certain, and else its single columns."""
    topology = pooled.topology
    dimension = pooled.dimension
    result = Attack()
    for agent in sorted({place // dimension for place in certain}):
        places = range(agent * dimension, (agent + 1) * dimension)
        if all(place in certain for place in places):
            row = np.array([[certain[place] for place in places]])
            result.add_values(topology, np.array([agent]), row, np.zeros(1), exact=True)
        else:
            result.combinations += [
                Combination(
                    name_places({place: 1.0}, topology.names, dimension), certain[place], error=0.0
                )
                for place in places
                if place in certain
            ]
    return result
