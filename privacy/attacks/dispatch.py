"""Attack one run's views: by the protocol's shortcut, by its code, or by both."""

import warnings
from collections.abc import Mapping

import numpy as np

from ...basics.errors import EdgeveilWarning, InputError
from ..components.rule import taps_end
from ..results.attack import Attack, KnownValue
from ..verdicts.from_code import TimeBudget
from .general.alignment import ContradictionError
from .general.reconstruction import reconstruct
from .pooled_views import PooledViews
from .published.gain import Gain
from .published.residues import add_up_residues
from .published.rivals import add_up_inflows, read_first_messages, telescope
from .published.scrambling import attack_scrambling

_TYPED_WITHIN = 1e-3
_THOROUGHLY = TimeBudget(budget_s=6.0, most_s=60.0, exact_s=3.0)
_QUICKLY = TimeBudget(budget_s=0.4, most_s=8.0, exact_s=0.5)
_BESIDE = TimeBudget(budget_s=1.0, most_s=1.0, exact_s=0.0)


def attack_views(
    pooled: PooledViews, known: Mapping[int, KnownValue], quickly: bool, gain: Gain | None = None
) -> Attack:
    """``quickly`` leaves it at a shortcut, where the protocol has one that does the job."""
    if not pooled.rounds:
        why = "the view is too short: it holds no round. Run with --record all."
        return Attack(notes=[why], decided=False)
    if pooled.manifest.row_width:
        why = (
            "no attack here computes rows. `edgeveil audit --run` says which functions are learnt."
        )
        return Attack(notes=[why], decided=False)
    found = _dispatch(pooled, known, quickly, gain)
    _require_consistent(found, pooled, known)
    _subtract_known(found, pooled, known)
    return found


def _dispatch(
    pooled: PooledViews, known: Mapping[int, KnownValue], quickly: bool, gain: Gain | None
) -> Attack:
    budget = _QUICKLY if quickly else _THOROUGHLY
    known_attack = pooled.deployment.protocol.shortcuts.attack
    if pooled.deployment.changing and known_attack != "residues":
        found = reconstruct(pooled, known, budget)
        if found.decided or known_attack != "flows" or not _opens_plainly(pooled):
            return found
        more = attack_scrambling(pooled, known)
        return more if more.recovered else found
    match known_attack:
        case "flows":
            found = attack_scrambling(pooled, known, gain)
            if (
                not found.decided
                and (taps_end(pooled.visibility) or pooled.loses_messages)
                and pooled.timing.in_step
            ):
                return merged(found, reconstruct(pooled, known, budget), pooled)
            if quickly or has_everyone(found, pooled):
                return found
            # The rule has said what is learnt exactly. The first rounds hold the estimates.
            rounds = pooled.deployment.timeline.scrambling + pooled.topology.agents
            return _with_estimates(found, _quietly(pooled, known, _BESIDE, rounds), pooled)
        case "values":
            found = read_first_messages(pooled)
            done = has_everyone(found, pooled)
            return found if done else merged(found, reconstruct(pooled, known, budget), pooled)
        case "noisy values":
            found = read_first_messages(pooled)
        case "telescope":
            found = telescope(pooled)
        case "inflows":
            found = add_up_inflows(pooled)
            if quickly or has_everyone(found, pooled):
                return found
            return _with_estimates(found, _quietly(pooled, known, budget), pooled)
        case "residues":
            return add_up_residues(pooled)
        case None:
            return reconstruct(pooled, known, budget)
    if quickly or has_everyone(found, pooled):
        return found
    more = _quietly(pooled, known, budget)
    return merged(found, more, pooled) if more.decided else found


def _opens_plainly(pooled: PooledViews) -> bool:
    """Whether one round scrambles, and all its messages arrive."""
    unsure = pooled.loses_messages or (
        pooled.faults.can_lose and pooled.faults.faults.detect is not None
    )
    return pooled.timing.in_step and pooled.deployment.timeline.scrambling == 1 and not unsure


def has_everyone(found: Attack, pooled: PooledViews) -> bool:
    return len(found.recovered) + len(pooled.values) == pooled.topology.agents


def _quietly(
    pooled: PooledViews,
    known: Mapping[int, KnownValue],
    budget: TimeBudget,
    rounds: int | None = None,
) -> Attack:
    """Built-in code has not changed, so a surprise may only show dictated draws."""
    try:
        return reconstruct(pooled, known, budget, rounds)
    except ContradictionError:
        warnings.warn(
            "the views hold numbers that this protocol would hardly send. Unless the draws were "
            "dictated, as a twin's are, check --know and do not trust the results.",
            EdgeveilWarning,
            stacklevel=2,
        )
        return Attack(decided=False)


def _with_estimates(found: Attack, more: Attack, pooled: PooledViews) -> Attack:
    guessed = more.estimates | more.recovered
    if not guessed.keys() - found.recovered.keys():
        return found
    both = merged(found, Attack({}, [], guessed, more.errors), pooled)
    both.notes, both.decided = found.notes + more.notes, found.decided
    return both


def merged(found: Attack, more: Attack, pooled: PooledViews) -> Attack:
    """For each agent the better result: a recovered one, or else the one with the smaller error."""
    both = Attack(notes=found.notes + more.notes, decided=more.decided)
    for name in sorted(
        {*found.errors, *more.recovered, *more.estimates}, key=pooled.topology.agent
    ):
        having = [
            each for each in (found, more) if name in each.recovered or name in each.estimates
        ]
        best = min(having, key=lambda each: (name not in each.recovered, each.errors[name]))
        exact = name in best.recovered
        (both.recovered if exact else both.estimates)[name] = (
            best.recovered if exact else best.estimates
        )[name]
        both.errors[name] = best.errors[name]
    groups = [each.agents for each in found.sums]
    both.sums = found.sums + [each for each in more.sums if each.agents not in groups]
    weights = [each.weights for each in found.combinations]
    both.combinations = found.combinations + [
        each for each in more.combinations if each.weights not in weights
    ]
    return both


def _require_consistent(
    found: Attack, pooled: PooledViews, known: Mapping[int, KnownValue]
) -> None:
    size = max((float(np.abs(row).max()) for row in found.recovered.values()), default=0.0)
    for agent, (row, doubts) in known.items():
        name = pooled.topology.names[agent]
        found_row = (
            pooled.values[agent] if agent in pooled.values else found.recovered.get(name, row)
        )
        allowed = found.errors.get(name, 0) + doubts + _TYPED_WITHIN * size
        if (np.abs(found_row - row) > allowed).any():
            raise InputError(
                f"the value given for agent {name!r} contradicts the views and the rest of what "
                "is known. Check --know, --know-value and --possible, and give them more digits."
            )


def _subtract_known(found: Attack, pooled: PooledViews, known: Mapping[int, KnownValue]) -> None:
    """A group's sum gives its last member, once the others are known."""
    for group in found.sums if known else []:
        members = [pooled.topology.agent(name) for name in group.agents]
        rest = [member for member in members if member not in known]
        if len(rest) == 1:
            row, doubts = np.sum([known[each] for each in members if each in known], axis=0)
            found.estimates.pop(pooled.topology.names[rest[0]], None)
            error = np.array([group.error + doubts.max()])
            found.add_values(
                pooled.topology, np.array(rest), (group.value - row)[None], error, True
            )
