"""Reconstruct values from views, and from nothing else."""

import warnings
from collections.abc import Mapping, Sequence
from decimal import Decimal
from os import PathLike
from typing import Any, cast

import numpy as np

from ..agents.settings import finite_number
from ..basics.arrays import Floats
from ..basics.errors import EdgeveilWarning, InputError
from ..records.views import View
from .findings import Attack, Known
from .general.following import ContradictionError
from .general.judging import Effort
from .general.reconstruction import reconstruct
from .pool import Pool
from .shortcuts.components import taps_end
from .shortcuts.rival_attacks import add_up_inflows, read_first_messages, telescope
from .shortcuts.scrambling_attack import attack_scrambling

_TYPED_WITHIN = 1e-3
_THOROUGHLY = Effort(budget_s=6.0, most_s=60.0, exact_s=3.0)
_QUICKLY = Effort(budget_s=0.4, most_s=8.0, exact_s=0.5)
_BESIDE = Effort(budget_s=1.0, most_s=1.0, exact_s=0.0)


def attack(
    *views: View | str | PathLike[str],
    know: Mapping[str, float] | None = None,
    know_value: Mapping[Any, Any] | None = None,
    protocol: Any = None,
) -> Attack:
    """Pool views of one run, and compute what they give away.

    ``know`` holds secret settings that have got out, such as ``{"epsilon1": 1.5}``, and
    ``know_value`` initial values by agent. ``protocol`` supplies the code of a user's protocol.
    """
    if not views or not all(isinstance(cast(object, view), str | PathLike) for view in views):
        raise InputError(
            "pass each view, or its folder, as an argument: attack(*run.views.values())."
        )
    if not all(isinstance(cast(object, given or {}), Mapping) for given in (know, know_value)):
        raise InputError('know and know_value take dicts, such as know={"epsilon1": 1.5}.')
    opened = [view if isinstance(view, View) else View(view) for view in views]
    pool = Pool(opened, protocol, know or {})
    known = {
        pool.topology.agent(name): _known(f"the value of agent {name!r}", value, pool.dimension)
        for name, value in (know_value or {}).items()
    }
    return attack_pool(pool, known, quickly=False)


def attack_pool(pool: Pool, known: Mapping[int, Known], quickly: bool) -> Attack:
    """``quickly`` leaves it at a shortcut, where the protocol has one that does the job."""
    if not pool.rounds:
        why = "the view is too short: it holds no round. Run with --record all."
        return Attack(notes=[why], decided=False)
    found = _dispatch(pool, known, quickly)
    _require_consistent(found, pool, known)
    _subtract_known(found, pool, known)
    return found


def _words(what: str, value: Any, dimension: int) -> Sequence[Any]:
    words: Sequence[Any] = value.split(",") if isinstance(value, str) else np.ravel(value).tolist()
    if len(words) != dimension:
        raise InputError(f"{what} needs {dimension} number(s), with commas between them.")
    return words


def row_of(what: str, value: Any, dimension: int) -> Floats:
    return np.array([finite_number(what, word) for word in _words(what, value, dimension)])


def _known(what: str, value: Any, dimension: int) -> Known:
    row = row_of(what, value, dimension)
    last = [
        Decimal(str(word).strip()).as_tuple().exponent for word in _words(what, value, dimension)
    ]
    halves = 0.5 * 10.0 ** np.clip(np.array(last, np.float64), -150, 150)
    return Known(row, np.maximum(halves, np.spacing(np.abs(row))))


def _dispatch(pool: Pool, known: Mapping[int, Known], quickly: bool) -> Attack:
    effort = _QUICKLY if quickly else _THOROUGHLY
    match pool.ensemble.shortcuts.attack:
        case "flows":
            found = attack_scrambling(pool, known)
            if (
                not found.decided
                and (taps_end(pool.sight) or pool.loses_messages)
                and pool.timing.in_step
            ):
                return _merged(found, reconstruct(pool, known, effort), pool)
            if quickly or _has_everyone(found, pool):
                return found
            # The rule has said what is learnt exactly. The first rounds hold the estimates.
            rounds = pool.ensemble.timeline.scrambling + pool.topology.agents
            return _with_estimates(found, _quietly(pool, known, _BESIDE, rounds), pool)
        case "values":
            found = read_first_messages(pool)
            done = _has_everyone(found, pool)
            return found if done else _merged(found, reconstruct(pool, known, effort), pool)
        case "noisy values":
            found = read_first_messages(pool)
        case "telescope":
            found = telescope(pool)
        case "inflows":
            found = add_up_inflows(pool)
            if quickly or _has_everyone(found, pool):
                return found
            return _with_estimates(found, _quietly(pool, known, effort), pool)
        case None:
            return reconstruct(pool, known, effort)
    if quickly or _has_everyone(found, pool):
        return found
    more = _quietly(pool, known, effort)
    return _merged(found, more, pool) if more.decided else found


def _has_everyone(found: Attack, pool: Pool) -> bool:
    return len(found.recovered) + len(pool.values) == pool.topology.agents


def _quietly(
    pool: Pool, known: Mapping[int, Known], effort: Effort, rounds: int | None = None
) -> Attack:
    """Built-in code has not changed, so a surprise may only show dictated draws."""
    try:
        return reconstruct(pool, known, effort, rounds)
    except ContradictionError:
        warnings.warn(
            "the views hold numbers that this protocol would hardly send. Unless the draws were "
            "dictated, as a twin's are, check --know and do not trust the results.",
            EdgeveilWarning,
            stacklevel=2,
        )
        return Attack(decided=False)


def _with_estimates(found: Attack, more: Attack, pool: Pool) -> Attack:
    guessed = more.estimates | more.recovered
    if not guessed.keys() - found.recovered.keys():
        return found
    merged = _merged(found, Attack({}, [], guessed, more.errors), pool)
    merged.notes, merged.decided = found.notes + more.notes, found.decided
    return merged


def _merged(found: Attack, more: Attack, pool: Pool) -> Attack:
    """For each agent the better result: a recovered one, or else the one with the smaller error."""
    merged = Attack(notes=found.notes + more.notes, decided=more.decided)
    for name in sorted({*found.errors, *more.recovered, *more.estimates}, key=pool.topology.agent):
        having = [
            each for each in (found, more) if name in each.recovered or name in each.estimates
        ]
        best = min(having, key=lambda each: (name not in each.recovered, each.errors[name]))
        exact = name in best.recovered
        (merged.recovered if exact else merged.estimates)[name] = (
            best.recovered if exact else best.estimates
        )[name]
        merged.errors[name] = best.errors[name]
    groups = [each.agents for each in found.sums]
    merged.sums = found.sums + [each for each in more.sums if each.agents not in groups]
    merged.combinations = more.combinations
    return merged


def _require_consistent(found: Attack, pool: Pool, known: Mapping[int, Known]) -> None:
    size = max((float(np.abs(row).max()) for row in found.recovered.values()), default=0.0)
    for agent, (row, doubts) in known.items():
        name = pool.topology.names[agent]
        found_row = pool.values[agent] if agent in pool.values else found.recovered.get(name, row)
        allowed = found.errors.get(name, 0) + doubts + _TYPED_WITHIN * size
        if (np.abs(found_row - row) > allowed).any():
            raise InputError(
                f"the value given for agent {name!r} contradicts the views and the rest of what "
                "is known. Check --know and --know-value, and give them more digits."
            )


def _subtract_known(found: Attack, pool: Pool, known: Mapping[int, Known]) -> None:
    """A group's sum gives its last member, once the others are known."""
    for group in found.sums if known else []:
        members = [pool.topology.agent(name) for name in group.agents]
        rest = [member for member in members if member not in known]
        if len(rest) == 1:
            row, doubts = np.sum([known[each] for each in members if each in known], axis=0)
            found.estimates.pop(pool.topology.names[rest[0]], None)
            error = np.array([group.error + doubts.max()])
            found.add_values(pool.topology, np.array(rest), (group.value - row)[None], error, True)
