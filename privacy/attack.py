"""Reconstruct values from views, and from nothing else: the way in for ``attack``.

This module checks the arguments, and passes what one attack recovers on to the next as known
values. The attacks themselves are in ``attacks/``.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from os import PathLike
from typing import Any, cast

import numpy as np

from ..agents.settings import finite_number
from ..basics.arrays import Floats
from ..basics.errors import InputError
from ..records.views import View
from .attacks.conclusions import conclude
from .attacks.crossing_gains import crossing_gains
from .attacks.dispatch import attack_views, recovers_everyone
from .attacks.known_values import KnownValue, recovered_as_known
from .attacks.low_bits import read_low_bits
from .attacks.merging import merge_attacks
from .attacks.pooled_views import PooledViews
from .attacks.possible_values import parse_possible_values
from .attacks.published.gain import Gain
from .attacks.repeated_runs import agent_positions, combine_runs, group_by_run, own_values_by_name
from .attacks.telling_sums import values_fixed_by_sums
from .results.attack import Attack
from .results.phrasing import name_agents

_LARGEST_EXPONENT = 150
"""A last digit's place is kept within 10 to ± this power, so that its square still fits a float."""


def attack(
    *views: View | str | PathLike[str],
    know: Mapping[str, float] | None = None,
    know_value: Mapping[Any, Any] | None = None,
    protocol: Any = None,
    possible: Any = None,
    same_values: bool = False,
) -> Attack:
    """Pool what observers recorded of a run, and compute the private values that it gives away.

    The attack reads only the views, and never the run's own values. ``score`` compares its result
    with those. What it does not find may still leak: only ``audit`` and ``twin`` show what is
    hidden.

    Parameters
    ----------
    *views
        Views of one run, such as ``run.view("curious")``, or their folders.
    know
        Secret settings that have got out, such as ``{"epsilon1": 1.5}``.
    know_value
        Private values that have got out, by agent. Each is taken to be as exact as its digits.
    protocol
        The code of the run's protocol, if that is your own: a class, or ``"FILE.py:Class"``.
    possible
        Every number that a value can be, such as ``[0, 1]``, ``"0..100"``, or ``"0..10:0.1"`` for
        steps of 0.1. The attack then also reads the low bits of the messages, and recovers the
        values that a group's sum fixes.
    same_values
        Take the views for those of several runs on the same values.

    Returns
    -------
    Attack
        The ``recovered`` values and the ``estimates`` by agent, with their ``errors``; the ``sums``
        of groups and other ``combinations``; whether the attack ``decided`` the case; and
        ``notes``.

    Raises
    ------
    InputError
        If the views do not belong together, or contradict the code or what is said to be known.

    Examples
    --------
    An agent in the middle of a path cuts off both of its neighbours.

    >>> run = edgeveil.simulate("path:3", [3, 1, 4], curious=1, seed=1)
    >>> result = edgeveil.attack(run.view("curious"))
    >>> {agent: round(value, 6) for agent, value in result.recovered.items()}
    {'0': 3.0, '2': 4.0}
    """
    if not views or not all(isinstance(cast(object, view), str | PathLike) for view in views):
        raise InputError(
            "pass each view, or its folder, as an argument: attack(*run.views.values())."
        )
    if not all(isinstance(cast(object, given or {}), Mapping) for given in (know, know_value)):
        raise InputError('know and know_value take dicts, such as know={"epsilon1": 1.5}.')
    opened = [view if isinstance(view, View) else View(view) for view in views]
    possible_values = None if possible is None else parse_possible_values(possible)
    views_by_run = group_by_run(opened) if same_values else [opened]
    pooled_runs = [PooledViews(run_views, protocol, know or {}) for run_views in views_by_run]
    known_by_name = {
        name: _parse_known_value(f"the value of agent {name!r}", value, pooled_runs[0].dimension)
        for name, value in (know_value or {}).items()
    }
    known_by_run = [_by_number(pooled, known_by_name) for pooled in pooled_runs]
    if same_values:
        result = _attack_repeated_runs(pooled_runs, known_by_run, possible_values)
    else:
        result = _attack_run(pooled_runs[0], known_by_run[0], possible_values, gain=None)
    given = {pooled_runs[0].topology.names[agent]: row for agent, row in known_by_run[0].items()}
    if possible_values is not None:
        result = _add_what_sums_fix(result, pooled_runs, given, possible_values)
    result.premises = _premises(list(given), possible_values, len(pooled_runs))
    return conclude(result, pooled_runs, quickly=False, known_names=given)


def _premises(known_names: list[str], possible: Floats | None, runs: int) -> list[str]:
    """Say what the attacker has beside one run's views, since its results hold only with that."""
    premises: list[str] = []
    if runs > 1:
        premises.append(f"{runs:,} runs on the same values")
    if known_names:
        premises.append(f"the value{'s' if known_names[1:] else ''} of {name_agents(known_names)}")
    if possible is not None:
        premises.append(f"that only the {len(possible):,} listed values are possible")
    return premises


def _add_what_sums_fix(
    result: Attack, pooled_runs: list[PooledViews], given: dict[str, KnownValue], possible: Floats
) -> Attack:
    """Add the values for which a group's sum leaves only one possibility."""
    known = given | _own_values_as_known(pooled_runs)
    fixed = values_fixed_by_sums(result, known, possible, pooled_runs[0].dimension)
    positions = agent_positions(pooled_runs)
    merged = merge_attacks([result, fixed], positions.__getitem__, decided=result.decided)
    merged.decided |= all(name in merged.recovered or name in known for name in positions)
    return merged


def _own_values_as_known(pooled_runs: list[PooledViews]) -> dict[str, KnownValue]:
    own_values = own_values_by_name(pooled_runs)
    return {name: KnownValue(row, np.spacing(np.abs(row))) for name, row in own_values.items()}


def _attack_run(
    pooled: PooledViews, known: dict[int, KnownValue], possible: Floats | None, gain: Gain | None
) -> Attack:
    """Attack one run. Given the possible values, read the low bits first and build on those."""
    if possible is None or not pooled.rounds or pooled.manifest.row_width:
        return attack_views(pooled, known, quickly=False, gain=gain)
    from_bits = read_low_bits(pooled, possible)
    known = _by_number(pooled, recovered_as_known(from_bits)) | known
    from_views = attack_views(pooled, known, quickly=False, gain=gain)
    result = merge_attacks(
        [from_bits, from_views], pooled.topology.agent, decided=from_views.decided
    )
    result.decided |= recovers_everyone(result, pooled)
    return result


def _attack_repeated_runs(
    pooled_runs: list[PooledViews],
    known_by_run: list[dict[int, KnownValue]],
    possible: Floats | None,
) -> Attack:
    """Attack each run, then each again with what all of them gave away, and combine the results."""
    runs = list(zip(pooled_runs, known_by_run, crossing_gains(pooled_runs), strict=True))
    results = [_attack_run(pooled, known, possible, gain) for pooled, known, gain in runs]
    learnt = recovered_as_known(combine_runs(pooled_runs, results))
    learnt |= _own_values_as_known(pooled_runs)
    for index, (pooled, known, gain) in enumerate(runs):
        first_result = results[index]
        new_names = [
            name
            for name in pooled.topology.names
            if name in learnt and name not in first_result.recovered
        ]
        news = _by_number(pooled, {name: learnt[name] for name in new_names})
        if news.keys() <= pooled.own_values.keys() or recovers_everyone(first_result, pooled):
            continue
        second_result = attack_views(pooled, news | known, quickly=False, gain=gain)
        # The first result's notes tell of obstacles that the second may have overcome.
        results[index] = merge_attacks(
            [replace(first_result, notes=[]), second_result],
            pooled.topology.agent,
            decided=second_result.decided,
        )
    return combine_runs(pooled_runs, results)


def _by_number(pooled: PooledViews, by_name: Mapping[Any, KnownValue]) -> dict[int, KnownValue]:
    return {pooled.topology.agent(name): value for name, value in by_name.items()}


def parse_value_row(what: str, value: Any, dimension: int) -> Floats:
    """Read one agent's value from numbers or from text such as ``1,2``. Errors call it ``what``."""
    return np.array([finite_number(what, item) for item in _split_value(what, value, dimension)])


def _split_value(what: str, value: Any, dimension: int) -> Sequence[Any]:
    """Split a value into its columns as they were written, and check that there are enough."""
    items: Sequence[Any] = value.split(",") if isinstance(value, str) else np.ravel(value).tolist()
    if len(items) != dimension:
        raise InputError(f"{what} needs {dimension} number(s), with commas between them.")
    return items


def _parse_known_value(what: str, value: Any, dimension: int) -> KnownValue:
    """Read a value, and give it an error of half its last digit: 2.50 stands for 2.5 ± 0.005."""
    row = parse_value_row(what, value, dimension)
    items = _split_value(what, value, dimension)
    exponents = [Decimal(str(item).strip()).as_tuple().exponent for item in items]
    clipped = np.clip(np.array(exponents, np.float64), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    return KnownValue(row, np.maximum(0.5 * 10.0**clipped, np.spacing(np.abs(row))))
