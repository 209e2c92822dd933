"""What an observer learns of agents' rows: single numbers, and the products that a fit rests on.

A function counts as learnt if no change of the rows that stays unseen moves it, to first order.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...agents.blocks.fitting import least_mask
from ...basics.arrays import Bools, Floats
from ...basics.blas import one_blas_thread
from ...basics.text import comma_list
from ..components.rule import Partition
from ..inference.kalman import run_filter
from ..inference.knowledge import InferenceProblem
from ..results.audit import Audit
from .from_code import CodeAnalysis

_LEARNT_BELOW = 1e-6
_PRODUCTS = ("XᵀX", "Xᵀy")
_LABELS = (
    "responses of 0 and 1 count as learnt where the features are, since as a rule only one choice "
    "of them fits the sum of Xᵀy."
)


class Slopes(NamedTuple):
    """Of one agent's functions, a row for each, along its numbers in prior deviations."""

    gram: Floats
    moments: Floats


@one_blas_thread()
def judge_rows(verdict: Audit, analysis: CodeAnalysis) -> None:
    plan, visibility, rows = analysis.plan, analysis.visibility, analysis.plan.deployment.rows
    assert rows is not None
    topology, size = plan.topology, plan.dimension
    tables, deviations = rows.unpacked(plan.values), analysis.deviations[: rows.width]
    slopes = [_slopes(table, deviations, size) for table in tables]
    read = visibility.own_links | (visibility.tapped_in(0) & (not plan.deployment.sealed))
    parts = Partition.of(topology, visibility.curious, ~read)
    groups = [np.flatnonzero(parts.labels == label).tolist() for label in range(parts.count)]
    settings = plan.deployment.settings
    # The rule takes the masks for unbounded.
    by_rule = plan.deployment.shortcuts.sums_products and settings["sigma"] >= least_mask(
        tables, settings
    )
    factor = _by_rule(verdict, slopes, groups) if by_rule else _by_code(verdict, analysis)
    blocks = factor.reshape(len(factor), topology.agents, size)
    pooled = np.vstack(tables)
    public = np.ptp(pooled, axis=0) == 0
    blocks[..., np.tile(public, size // rows.width)] = 0
    honest: list[int] = np.flatnonzero(~visibility.curious).tolist()
    verdict.exposed, verdict.sums, verdict.spread, verdict.functions = [], [], {}, {}
    if np.isin(pooled[:, -1], (0, 1)).all():
        _fix_labels(verdict, blocks, slopes, groups, rows.width)
    for agent in honest:
        name, own = topology.names[agent], blocks[:, agent, : tables[agent].size]
        fixed = (np.linalg.norm(own, axis=0) < _LEARNT_BELOW).reshape(-1, rows.width)
        secret = ~np.tile(public, len(fixed))
        least = float(np.linalg.svd(own[:, secret], compute_uv=False).min(initial=1))
        verdict.spread[name] = min(least, 1) * (least >= _LEARNT_BELOW)
        learnt = [*_numbers(fixed, public), *_products(blocks, slopes, [agent])]
        if learnt or not verdict.spread[name]:
            verdict.functions[name] = learnt or ["other functions of its rows"]
        if fixed.all():
            verdict.exposed.append(name)
            verdict.reasons.append("what is seen fixes its rows, perhaps but for their signs")
        else:
            places: list[int] = np.flatnonzero(fixed.ravel() & secret).tolist()
            verdict.combinations.extend({f"{name}#{at + 1}": 1.0} for at in places)
    for group in [each for each in groups if len(each) > 1] + [honest] * (len(groups) > 1):
        names = topology.named(group)
        alone = {
            each
            for each in _PRODUCTS
            if all(each in verdict.functions.get(name, ()) for name in names)
        }
        if learnt := [each for each in _products(blocks, slopes, group) if each not in alone]:
            verdict.functions[f"{{{', '.join(names)}}}"] = [f"the sum of {each}" for each in learnt]
    verdict.notes.append(
        "X is an agent's features and y its response. This holds to first order, near these rows, "
        "and takes the public settings and the numbers of rows for known."
    )


def _fix_labels(
    verdict: Audit, blocks: Floats, slopes: list[Slopes], groups: list[list[int]], width: int
) -> None:
    """Responses of 0 and 1 cannot move a little, so known features and a sum may settle them."""
    for group in groups:
        moves = np.linalg.norm(blocks[:, group], axis=0)
        used: Bools = np.array([np.vstack(slopes[agent]).any(axis=0) for agent in group])
        used[:, width - 1 :: width] = False
        known = (moves[used] < _LEARNT_BELOW).all()
        if known and "Xᵀy" in _products(blocks, slopes, group):
            blocks[:, group] = 0
            verdict.notes += [_LABELS] * (_LABELS not in verdict.notes)


def _slopes(table: Floats, deviations: Floats, size: int) -> Slopes:
    width = table.shape[1]
    firsts, seconds = np.triu_indices(width - 1, 0, width)
    slopes = np.zeros((len(firsts), *table.shape))
    for at, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
        slopes[at, :, first] += table[:, second]
        slopes[at, :, second] += table[:, first]
    flat = np.pad((slopes * deviations).reshape(len(firsts), -1), ((0, 0), (0, size - table.size)))
    return Slopes(flat[seconds < width - 1], flat[seconds == width - 1])


def _by_rule(verdict: Audit, slopes: list[Slopes], groups: list[list[int]]) -> Floats:
    """The changes that leave each group's sums of products as they are."""
    size = slopes[0].gram.shape[1]
    factor = np.eye(len(slopes) * size)
    for group in groups:
        places = [agent * size + at for agent in group for at in range(size)]
        sums = np.hstack([np.vstack(slopes[agent]) for agent in group])
        sums /= np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)
        factor[np.ix_(places, places)] -= np.linalg.pinv(sums, 1e-10) @ sums
    verdict.by_rule = True
    verdict.method = f"component rule, for the sums of XᵀX and Xᵀy in {verdict.method}"
    verdict.notes.append("the masks count as unbounded: they are ten times the products, or more.")
    return factor


def _by_code(verdict: Audit, analysis: CodeAnalysis) -> Floats:
    traced_run = analysis.first
    trace, priors = (
        traced_run.jacobians.trace,
        InferenceProblem(traced_run.jacobians, analysis.visibility, False, 0, 0).priors(),
    )
    factor = run_filter(
        traced_run.jacobians, trace.read_by(analysis.visibility), priors, trace.rounds
    ).factor
    scales = priors[: trace.value_count]
    verdict.horizon = trace.rounds
    verdict.method += f", over {traced_run.span()}, to first order"
    if not traced_run.whole and analysis.rounds is None:
        verdict.notes.append("the run goes on beyond these rounds. --horizon looks further.")
    return factor / np.where(scales, scales, 1)


def _numbers(fixed: Bools, public: Bools) -> Iterator[str]:
    whose = "its row" if len(fixed) == 1 else "its rows"
    if fixed.all():
        yield f"{whose}, up to sign"
    elif fixed[:, :-1].all() and not public[:-1].all():
        yield f"the features of {whose}, up to sign"
    elif (fixed := fixed & ~public).any():
        places = [f"({row + 1}, {column + 1})" for row, column in np.argwhere(fixed).tolist()]
        yield f"its numbers in row and column {comma_list(places)}, up to sign"


def _products(blocks: Floats, slopes: list[Slopes], group: list[int]) -> Iterator[str]:
    own = blocks[:, group].reshape(len(blocks), -1)
    for at, name in enumerate(_PRODUCTS):
        wanted = np.hstack([slopes[agent][at] for agent in group])
        left, sizes = np.linalg.norm(own @ wanted.T, axis=0), np.linalg.norm(wanted, axis=1)
        if sizes.any() and (left <= _LEARNT_BELOW * sizes).all():
            yield name
