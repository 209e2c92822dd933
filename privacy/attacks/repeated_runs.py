"""Runs on the same values: each gives equations, and together they may fix what none does alone."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.results import squeeze_scalars
from ...basics.text import counted
from ...records.views import View
from ..components.rule import flow_of
from ..results.attack import RECOVERED_WITHIN, Attack
from .pooled_views import PooledViews
from .published.gain import Gain
from .published.scrambling import accounts_of

_MOST_GROUPS = 2000
Lines = dict[frozenset[str], tuple[Floats, Floats, float]]
"""For each group: its sum after scrambling, the flow into it, and a bound on the error of each."""


def by_run(views: Sequence[View]) -> list[list[View]]:
    """A view that was copied out of its run's folder is taken by itself."""
    runs: dict[Path, list[View]] = {}
    for view in views:
        path = view.path.resolve()
        runs.setdefault(path.parent if path.parent.name == "views" else path, []).append(view)
    if len(runs) < 2:
        raise InputError("--same-values needs views of two runs or more. For one, leave it out.")
    if len({view.manifest.dimension for view in views}) > 1:
        raise not_the_same("they have different numbers of columns")
    return list(runs.values())


def not_the_same(sign: str) -> InputError:
    return InputError(f"these runs are not on the same values: {sign}. Leave out --same-values.")


def crossing_gains(pooled_runs: Sequence[PooledViews]) -> list[Gain | None]:
    """Each blind view puts the values on a line, and two such lines cross."""
    lines, gains = (
        [_lines(pooled) for pooled in pooled_runs],
        list[Gain | None]([None] * len(pooled_runs)),
    )
    for first, second in itertools.combinations(range(len(pooled_runs)), 2):
        if gains[first] is None or gains[second] is None:
            for run, gain in zip(
                (first, second), _crossed(lines[first], lines[second]), strict=False
            ):
                gains[run] = gains[run] or gain
    return gains


def _lines(pooled: PooledViews) -> Lines:
    if pooled.deployment.shortcuts.attack != "flows":
        return {}
    key = flow_of(pooled.deployment).gain_key
    if (
        key is None
        or key in pooled.deployment.settings
        or (accounts := accounts_of(pooled)) is None
    ):
        return {}
    partition, ledger, usable, rounding, _ = accounts
    errors, lines = ledger.error + rounding, Lines()
    for label in np.flatnonzero(usable).tolist():
        members = partition.groups.get(label, partition.first_members[[label]])
        group = frozenset(pooled.topology.named(members))
        lines[group] = ledger.after[label], ledger.flow[label], float(errors[label])
    return lines


def _crossed(first: Lines, second: Lines) -> Iterator[Gain]:
    if not (common := [(first[group], second[group]) for group in first if group in second]):
        return
    errors = np.array([[ours[2] + theirs[2]] for ours, theirs in common])
    gaps = (np.array([ours[0] - theirs[0] for ours, theirs in common]) / errors).ravel()
    flows = np.array([np.stack((ours[1], -theirs[1]), axis=1) for ours, theirs in common])
    flows = (flows / errors[:, :, None]).reshape(-1, 2)
    # Equal flows, as from one seed, give one line twice.
    if len(flows) < 2 or np.linalg.svd(flows, compute_uv=False)[1] < 1e3 * len(flows) ** 0.5:
        return
    solving = np.linalg.pinv(flows)
    gains = solving @ gaps
    # Under a small sigma the lines are nearly parallel, and one solution is not exact enough.
    gains += solving @ (gaps - flows @ gains)
    allowed = 1 + float(np.abs(gains).max())
    if np.sqrt(np.mean(np.square(gaps - flows @ gains))) > allowed:
        raise not_the_same("no gains make their sums agree")
    for value, error in zip(gains.tolist(), np.abs(solving).sum(axis=1).tolist(), strict=True):
        yield Gain(value, allowed * error, True, "where the lines of two runs cross")


def combined(pooled_runs: Sequence[PooledViews], results: Sequence[Attack]) -> Attack:
    """The best of each run, with the values that follow from different runs' sums."""
    found = Attack(decided=all(each.decided for each in results))
    own = {
        pooled.topology.names[at]: row
        for pooled in pooled_runs
        for at, row in pooled.values.items()
    }
    facts = [([name], row, 0.0) for name, row in own.items()]
    for each in results:
        facts += [
            ([name], np.ravel(row), each.errors[name]) for name, row in each.recovered.items()
        ]
        facts += [(group.agents, np.ravel(group.value), group.error) for group in each.sums]
        found.sums += [
            g for g in each.sums if set(g.agents) not in [set(s.agents) for s in found.sums]
        ]
        found.combinations += [
            c for c in each.combinations if c.weights not in [s.weights for s in found.combinations]
        ]
    names = list(dict.fromkeys(name for pooled in pooled_runs for name in pooled.topology.names))
    fixed = _fixed_by(facts, names)
    for name in (name for name in names if name not in own):
        if name in fixed:
            found.recovered[name], found.errors[name] = (
                squeeze_scalars(fixed[name][0]),
                fixed[name][1],
            )
        elif guesses := [
            (each.estimates[name], each.errors[name], pooled)
            for each, pooled in zip(results, pooled_runs, strict=True)
            if name in each.estimates
        ]:
            found.estimates[name], found.errors[name] = _averaged(guesses)
    found.notes.append(
        f"this pools {counted(len(pooled_runs), 'run')}, and holds if their values are the same."
    )
    found.notes += dict.fromkeys(note for each in results for note in each.notes)
    return found


def _fixed_by(
    facts: list[tuple[list[str], Floats, float]], names: list[str]
) -> dict[str, tuple[Floats, float]]:
    size = max((float(np.abs(row).max()) for _, row, _ in facts), default=0.0)
    fixed: dict[str, tuple[Floats, float]] = {}
    for (name,), row, error in sorted((f for f in facts if len(f[0]) == 1), key=lambda f: f[2]):
        best, least = fixed.setdefault(name, (row, error))
        if np.abs(row - best).max() > error + least + 1e-12 * size:
            raise not_the_same(f"they disagree about agent {name!r}")
    groups = [fact for fact in facts if len(fact[0]) > 1][:_MOST_GROUPS]
    if not groups:
        return fixed
    rest = {name: at for at, name in enumerate(name for name in names if name not in fixed)}
    members = np.zeros((len(groups), len(rest)))
    sums, errors = np.array([row for _, row, _ in groups]), np.array([e for _, _, e in groups])
    for at, (agents, _, _) in enumerate(groups):
        members[at, [rest[name] for name in agents if name in rest]] = 1
        for row, error in (fixed[name] for name in agents if name in fixed):
            sums[at], errors[at] = sums[at] - row, errors[at] + error
    solving, errors = np.linalg.pinv(members, 1e-10), errors + 1e-12 * size
    misfit = np.eye(len(groups)) - members @ solving
    if (np.abs(misfit @ sums).max(axis=1) > np.abs(misfit) @ errors + 1e-12 * size).any():
        raise not_the_same("they disagree about a sum")
    alone = np.einsum("ij,ji->i", solving, members) > 1 - 1e-9
    values, bounds = solving @ sums, np.abs(solving) @ errors
    return fixed | {
        name: (values[at], float(bounds[at]))
        for name, at in rest.items()
        if alone[at] and bounds[at] <= RECOVERED_WITHIN * size
    }


def _averaged(guesses: list[tuple[Floats, float, PooledViews]]) -> tuple[Floats, float]:
    """Fresh noise averages out. A regression's bias does not, nor does one seed's noise twice."""
    distinct = list({np.ravel(guess[0]).tobytes(): guess for guess in guesses}.values())
    if any(pooled.deployment.shortcuts.flow or not bar for _, bar, pooled in distinct):
        return min(distinct, key=lambda guess: guess[1])[:2]
    weights = np.array([bar**-2.0 for _, bar, _ in distinct])
    mean = np.average([np.ravel(value) for value, _, _ in distinct], axis=0, weights=weights)
    return squeeze_scalars(mean), float(weights.sum() ** -0.5)
