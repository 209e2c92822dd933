"""Reconstruct values from views, and from nothing else."""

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
from .attacks.dispatch import attack_views, has_everyone, merged
from .attacks.low_bits import possible_values, read_low_bits, unanimous
from .attacks.pooled_views import PooledViews
from .attacks.published.gain import Gain
from .attacks.repeated_runs import by_run, combined, crossing_gains
from .results.attack import Attack, KnownValue


def attack(
    *views: View | str | PathLike[str],
    know: Mapping[str, float] | None = None,
    know_value: Mapping[Any, Any] | None = None,
    protocol: Any = None,
    possible: Any = None,
    same_values: bool = False,
) -> Attack:
    """Pool views of one run, and compute what they give away.

    ``know`` holds secret settings that have got out, such as ``{"epsilon1": 1.5}``, and
    ``know_value`` initial values by agent. ``protocol`` supplies the code of a user's protocol.
    ``possible`` lists every number that a value can be, such as ``[0, 1]`` or ``"0..100"``.
    With ``same_values``, the views are of several runs on the same values.
    """
    if not views or not all(isinstance(cast(object, view), str | PathLike) for view in views):
        raise InputError(
            "pass each view, or its folder, as an argument: attack(*run.views.values())."
        )
    if not all(isinstance(cast(object, given or {}), Mapping) for given in (know, know_value)):
        raise InputError('know and know_value take dicts, such as know={"epsilon1": 1.5}.')
    opened = [view if isinstance(view, View) else View(view) for view in views]
    candidates = None if possible is None else possible_values(possible)
    pooled_runs = [
        PooledViews(each, protocol, know or {})
        for each in (by_run(opened) if same_values else [opened])
    ]
    stated = {
        name: _known(f"the value of agent {name!r}", value, pooled_runs[0].dimension)
        for name, value in (know_value or {}).items()
    }
    given = [
        {pooled.topology.agent(name): each for name, each in stated.items()}
        for pooled in pooled_runs
    ]
    if not same_values:
        return _with_low_bits(pooled_runs[0], given[0], candidates, None)
    runs = list(zip(pooled_runs, given, crossing_gains(pooled_runs), strict=True))
    results = [_with_low_bits(pooled, known, candidates, gain) for pooled, known, gain in runs]
    # What one run gave away is a known value in the others.
    learnt = _as_known(combined(pooled_runs, results)) | {
        pooled.topology.names[agent]: KnownValue(row, np.spacing(np.abs(row)))
        for pooled in pooled_runs
        for agent, row in pooled.values.items()
    }
    for at, (pooled, known, gain) in enumerate(runs):
        fresh = (learnt.keys() & set(pooled.topology.names)) - results[at].recovered.keys()
        news = {pooled.topology.agent(name): learnt[name] for name in fresh}
        if news.keys() - pooled.values.keys() and not has_everyone(results[at], pooled):
            more = attack_views(pooled, news | known, quickly=False, gain=gain)
            results[at] = merged(replace(results[at], notes=[]), more, pooled)
    return combined(pooled_runs, results)


def _as_known(found: Attack) -> dict[str, KnownValue]:
    rows = {name: np.ravel(value) for name, value in found.recovered.items()}
    least = 1e-13 * max((float(np.abs(row).max()) for row in rows.values()), default=0) or 1e-13
    return {
        name: KnownValue(row, np.full(len(row), max(found.errors[name], least)))
        for name, row in rows.items()
    }


def _with_low_bits(
    pooled: PooledViews, known: dict[int, KnownValue], possible: Floats | None, gain: Gain | None
) -> Attack:
    if possible is None or not pooled.rounds or pooled.manifest.row_width:
        return attack_views(pooled, known, quickly=False, gain=gain)
    read = read_low_bits(pooled, possible)
    news = {pooled.topology.agent(name): each for name, each in _as_known(read).items()}
    found = merged(read, attack_views(pooled, news | known, quickly=False, gain=gain), pooled)
    found.decided |= has_everyone(found, pooled)
    found.notes[:0] = unanimous(found, possible)
    return found


def _words(what: str, value: Any, dimension: int) -> Sequence[Any]:
    words: Sequence[Any] = value.split(",") if isinstance(value, str) else np.ravel(value).tolist()
    if len(words) != dimension:
        raise InputError(f"{what} needs {dimension} number(s), with commas between them.")
    return words


def row_of(what: str, value: Any, dimension: int) -> Floats:
    return np.array([finite_number(what, word) for word in _words(what, value, dimension)])


def _known(what: str, value: Any, dimension: int) -> KnownValue:
    row = row_of(what, value, dimension)
    last = [
        Decimal(str(word).strip()).as_tuple().exponent for word in _words(what, value, dimension)
    ]
    halves = 0.5 * 10.0 ** np.clip(np.array(last, np.float64), -150, 150)
    return KnownValue(row, np.maximum(halves, np.spacing(np.abs(row))))
