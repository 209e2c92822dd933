"""Attack one run's views: by the protocol's shortcut, by its code, or by both."""

import warnings
from collections.abc import Mapping

import numpy as np

from ..basics.errors import EdgeveilWarning, InputError
from .findings import Attack, Known
from .general.following import ContradictionError
from .general.judging import Effort
from .general.reconstruction import reconstruct
from .pool import Pool
from .shortcuts.components import taps_end
from .shortcuts.gain import Gain
from .shortcuts.residue_attack import add_up_residues
from .shortcuts.rival_attacks import add_up_inflows, read_first_messages, telescope
from .shortcuts.scrambling_attack import attack_scrambling

_TYPED_WITHIN = 1e-3
_THOROUGHLY = Effort(budget_s=6.0, most_s=60.0, exact_s=3.0)
_QUICKLY = Effort(budget_s=0.4, most_s=8.0, exact_s=0.5)
_BESIDE = Effort(budget_s=1.0, most_s=1.0, exact_s=0.0)


def attack_pool(
    pool: Pool, known: Mapping[int, Known], quickly: bool, gain: Gain | None = None
) -> Attack:
    """``quickly`` leaves it at a shortcut, where the protocol has one that does the job."""
    if not pool.rounds:
        why = "the view is too short: it holds no round. Run with --record all."
        return Attack(notes=[why], decided=False)
    if pool.manifest.row_width:
        why = (
            "no attack here computes rows. `edgeveil audit --run` says which functions are learnt."
        )
        return Attack(notes=[why], decided=False)
    found = _dispatch(pool, known, quickly, gain)
    _require_consistent(found, pool, known)
    _subtract_known(found, pool, known)
    return found


def _dispatch(pool: Pool, known: Mapping[int, Known], quickly: bool, gain: Gain | None) -> Attack:
    effort = _QUICKLY if quickly else _THOROUGHLY
    known_attack = pool.ensemble.protocol.shortcuts.attack
    if pool.ensemble.changing and known_attack != "residues":
        found = reconstruct(pool, known, effort)
        if found.decided or known_attack != "flows" or not _opens_plainly(pool):
            return found
        more = attack_scrambling(pool, known)
        return more if more.recovered else found
    match known_attack:
        case "flows":
            found = attack_scrambling(pool, known, gain)
            if (
                not found.decided
                and (taps_end(pool.sight) or pool.loses_messages)
                and pool.timing.in_step
            ):
                return merged(found, reconstruct(pool, known, effort), pool)
            if quickly or has_everyone(found, pool):
                return found
            # The rule has said what is learnt exactly. The first rounds hold the estimates.
            rounds = pool.ensemble.timeline.scrambling + pool.topology.agents
            return _with_estimates(found, _quietly(pool, known, _BESIDE, rounds), pool)
        case "values":
            found = read_first_messages(pool)
            done = has_everyone(found, pool)
            return found if done else merged(found, reconstruct(pool, known, effort), pool)
        case "noisy values":
            found = read_first_messages(pool)
        case "telescope":
            found = telescope(pool)
        case "inflows":
            found = add_up_inflows(pool)
            if quickly or has_everyone(found, pool):
                return found
            return _with_estimates(found, _quietly(pool, known, effort), pool)
        case "residues":
            return add_up_residues(pool)
        case None:
            return reconstruct(pool, known, effort)
    if quickly or has_everyone(found, pool):
        return found
    more = _quietly(pool, known, effort)
    return merged(found, more, pool) if more.decided else found


def _opens_plainly(pool: Pool) -> bool:
    """Whether one round scrambles, and all its messages arrive."""
    unsure = pool.loses_messages or (pool.faults.can_lose and pool.faults.faults.detect is not None)
    return pool.timing.in_step and pool.ensemble.timeline.scrambling == 1 and not unsure


def has_everyone(found: Attack, pool: Pool) -> bool:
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
    both = merged(found, Attack({}, [], guessed, more.errors), pool)
    both.notes, both.decided = found.notes + more.notes, found.decided
    return both


def merged(found: Attack, more: Attack, pool: Pool) -> Attack:
    """For each agent the better result: a recovered one, or else the one with the smaller error."""
    both = Attack(notes=found.notes + more.notes, decided=more.decided)
    for name in sorted({*found.errors, *more.recovered, *more.estimates}, key=pool.topology.agent):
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


def _require_consistent(found: Attack, pool: Pool, known: Mapping[int, Known]) -> None:
    size = max((float(np.abs(row).max()) for row in found.recovered.values()), default=0.0)
    for agent, (row, doubts) in known.items():
        name = pool.topology.names[agent]
        found_row = pool.values[agent] if agent in pool.values else found.recovered.get(name, row)
        allowed = found.errors.get(name, 0) + doubts + _TYPED_WITHIN * size
        if (np.abs(found_row - row) > allowed).any():
            raise InputError(
                f"the value given for agent {name!r} contradicts the views and the rest of what "
                "is known. Check --know, --know-value and --possible, and give them more digits."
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
