"""What an observer learns where agents hold rows of a table, as for fitting a model.

X stands for an agent's features and y for its response. A fit multiplies them, so the verdict is
to first order: it considers small changes of the real rows. The changes that leave the view as it
is span a subspace, held here as ``unseen[direction, agent, number]`` in units of each number's
prior deviation. A function of the rows is *learnt* if none of those changes moves it. The functions
tried are single numbers, and the products XᵀX and Xᵀy that a fit rests on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...agents.blocks.fitting import least_mask
from ...basics.arrays import Bools, Floats
from ...basics.blas import one_blas_thread
from ...basics.text import comma_list, counted
from ..components.rule import Partition
from ..inference.kalman import run_filter
from ..inference.problem import relative_priors
from ..results.grades import Withdrawal
from ..results.verdict import Verdict
from . import assumptions
from .analysis import CodeAnalysis

_LEARNT_BELOW = 1e-6
"""A function is learnt if this share of its prior deviation is left, at most. It is a rough choice:
well above the rounding that large masks leave, and well below anything that hides a number."""
_INDEPENDENT_FROM = 1e-10
"""Unit gradients count as dependent below this singular value, which rounding can give."""
_PRODUCTS = ("XᵀX", "Xᵀy")
_LABELS_NOTE = (
    "responses of 0 and 1 count as learnt where the features are, since as a rule only one choice "
    "of them fits the sum of Xᵀy."
)


class ProductGradients(NamedTuple):
    """How one agent's products depend on its numbers: a row for each entry of XᵀX, and of Xᵀy."""

    gram: Floats
    moments: Floats


@one_blas_thread()
def judge_rows(verdict: Verdict, analysis: CodeAnalysis) -> None:
    """Fill in the verdict, or raise ``Undecidable`` or ``TooLarge``."""
    plan, deployment = analysis.plan, analysis.plan.deployment
    layout, topology = deployment.row_layout, plan.topology
    assert layout is not None
    tables = layout.unpacked(plan.values)
    deviations = analysis.deviations[: layout.width]
    gradients = [_product_gradients(table, deviations, plan.dimension) for table in tables]
    groups = _components(analysis)
    # The rule takes the masks for unbounded, so it needs them to dwarf the products.
    settings = deployment.settings
    if deployment.shortcuts.sums_products and settings["sigma"] >= least_mask(tables, settings):
        unseen = _unseen_by_rule(verdict, gradients, groups)
        if not _sees_a_whole_run(analysis):
            verdict.at_most = True
            verdict.assumptions |= assumptions.UPPER_BOUND
    else:
        unseen = _unseen_by_code(verdict, analysis)
    unseen = unseen.reshape(len(unseen), topology.agents, plan.dimension)
    pooled = np.vstack(tables)
    constant_columns = np.ptp(pooled, axis=0) == 0
    unseen[..., np.tile(constant_columns, plan.dimension // layout.width)] = 0
    if np.isin(pooled[:, -1], (0, 1)).all() and _fix_labels(
        unseen, gradients, groups, layout.width
    ):
        verdict.notes.append(_LABELS_NOTE)
    honest: list[int] = np.flatnonzero(~analysis.visibility.curious).tolist()
    verdict.exposed = []
    verdict.sums = []
    verdict.spread = {}
    verdict.functions = {}
    for agent in honest:
        products = list(_learnt_products(unseen, gradients, [agent]))
        changes = unseen[:, agent, : tables[agent].size]
        _judge_agent(verdict, topology.names[agent], changes, constant_columns, products)
    larger_groups = [group for group in groups if len(group) > 1]
    if len(groups) > 1:
        larger_groups.append(honest)
    for group in larger_groups:
        _judge_group(verdict, topology.named(group), _learnt_products(unseen, gradients, group))
        if verdict.by_rule and group in groups:
            _make_anonymous(verdict, topology.named(group), [tables[agent] for agent in group])
    verdict.assumptions |= assumptions.ROWS | assumptions.gaussian_values()
    verdict.limits.append("only small changes of the rows were considered")


def _make_anonymous(verdict: Verdict, names: list[str], tables: list[Floats]) -> None:
    """Correct what first order gets wrong about a group whose sums of products are learnt.

    Those sums stay the same if two members exchange rows. So whatever seems to be learnt of one
    member is learnt of the group, without whose it is. The sums may also show more than small
    changes do: a column that is 0 in all rows but one, times each other column, is that whole row.
    """
    assert verdict.functions is not None and verdict.exposed is not None
    group = f"{{{', '.join(names)}}}"
    learnt = verdict.functions.setdefault(group, [])
    pooled = np.vstack(tables)
    rare_columns = np.flatnonzero(np.count_nonzero(pooled[:, :-1], axis=0) == 1) + 1
    all_rows = set(names) <= set(verdict.exposed)
    in_part = [name for name in names if name in verdict.functions]
    if all_rows:
        learnt.append("all their rows, up to sign, but not which row is whose")
    elif len(rare_columns):
        columns = " or ".join(map(str, rare_columns.tolist()))
        learnt.append(
            f"the whole of each row that alone is not 0 in column {columns}, but not whose it is"
        )
    elif in_part:
        learnt.append("some numbers of their rows, but not whose they are")
    else:
        return
    for name in in_part:
        del verdict.functions[name]
    kept = [
        pair for pair in zip(verdict.exposed, verdict.reasons, strict=True) if pair[0] not in names
    ]
    verdict.exposed = [name for name, _ in kept]
    verdict.reasons = [reason for _, reason in kept]
    verdict.combinations = [
        terms for terms in verdict.combinations if next(iter(terms)).rpartition("#")[0] not in names
    ]
    reason = "numbers of this group are learnt, and outside knowledge may tell whose they are."
    verdict.withdrawals.append(Withdrawal(reason, names))


def _sees_a_whole_run(analysis: CodeAnalysis) -> bool:
    """Whether the observer watches from the masks until the agents agree, as the rule assumes."""
    ends_early = analysis.rounds is not None or bool(analysis.run and not analysis.run.converged)
    observers = analysis.visibility.observers
    has_gaps = any(observer.start or observer.end is not None for observer in observers)
    return not (ends_early or has_gaps or analysis.plan.faults.first_lasting_fault())


def _components(analysis: CodeAnalysis) -> list[list[int]]:
    """The groups of honest agents that are joined by links whose masks the observer cannot read."""
    visibility = analysis.visibility
    readable = visibility.curious_links
    if not analysis.plan.deployment.sealed:
        readable = readable | visibility.tapped_in(0)
    partition = Partition.of(analysis.plan.topology, visibility.curious, ~readable)
    return [np.flatnonzero(partition.labels == label).tolist() for label in range(partition.count)]


def _product_gradients(table: Floats, deviations: Floats, dimension: int) -> ProductGradients:
    """The product of columns a and b is Σ row[a] · row[b], whose slope along row[a] is row[b].

    The gradients are padded to ``dimension``, which has room for the agent with the most rows.
    """
    response = table.shape[1] - 1
    firsts, seconds = np.triu_indices(response, 0, response + 1)
    slopes = np.zeros((len(firsts), *table.shape))
    for entry, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
        slopes[entry, :, first] += table[:, second]
        slopes[entry, :, second] += table[:, first]
    flat = (slopes * deviations).reshape(len(firsts), -1)
    padded = np.pad(flat, ((0, 0), (0, dimension - table.size)))
    return ProductGradients(padded[seconds < response], padded[seconds == response])


def _unseen_by_rule(
    verdict: Verdict, gradients: list[ProductGradients], groups: list[list[int]]
) -> Floats:
    """The projection onto the changes that leave each group's sums of products as they are."""
    dimension = gradients[0].gram.shape[1]
    projection = np.eye(len(gradients) * dimension)
    for group in groups:
        places = [agent * dimension + number for agent in group for number in range(dimension)]
        of_sums = np.hstack([np.vstack(gradients[agent]) for agent in group])
        lengths = np.linalg.norm(of_sums, axis=1, keepdims=True)
        of_sums /= np.where(lengths > 0, lengths, 1)
        projection[np.ix_(places, places)] -= np.linalg.pinv(of_sums, _INDEPENDENT_FROM) @ of_sums
    verdict.by_rule = True
    verdict.method = "the component rule, for the sums of XᵀX and Xᵀy"
    verdict.assumptions["unbounded_masks"] = (
        "The masks are unbounded. They are ten times the products, or more."
    )
    return projection


def _unseen_by_code(verdict: Verdict, analysis: CodeAnalysis) -> Floats:
    """A root of the rows' posterior covariance, from the filter on the linearised code."""
    traced_run, visibility = analysis.first, analysis.visibility
    trace = traced_run.jacobians.trace
    priors = relative_priors(trace, visibility)
    posterior = run_filter(traced_run.jacobians, trace.read_by(visibility), priors, trace.rounds)
    verdict.horizon = trace.rounds
    verdict.method += f", over {traced_run.span()}, to first order"
    if not traced_run.whole:
        verdict.scope = f"in the first {counted(trace.rounds, 'round')}"
    value_priors = priors[: trace.value_count]
    return posterior.factor / np.where(value_priors, value_priors, 1)


def _fix_labels(
    unseen: Floats, gradients: list[ProductGradients], groups: list[list[int]], width: int
) -> bool:
    """Mark responses of 0 and 1 as learnt where they follow, and say whether any did.

    Such responses cannot move a little. If a group's features and its sum of Xᵀy are known, then
    as a rule only one choice of them fits, although in real numbers many would.
    """
    fixed_any = False
    for group in groups:
        movement = np.linalg.norm(unseen[:, group], axis=0)
        is_feature: Bools = np.array([np.vstack(gradients[agent]).any(axis=0) for agent in group])
        is_feature[:, width - 1 :: width] = False
        features_known = (movement[is_feature] < _LEARNT_BELOW).all()
        if features_known and "Xᵀy" in _learnt_products(unseen, gradients, group):
            unseen[:, group] = 0
            fixed_any = True
    return fixed_any


def _judge_agent(
    verdict: Verdict, name: str, changes: Floats, constant_columns: Bools, products: list[str]
) -> None:
    """Grade one agent from the unseen ``changes`` of its numbers, and the products learnt of it."""
    assert verdict.spread is not None and verdict.functions is not None
    assert verdict.exposed is not None
    fixed = (np.linalg.norm(changes, axis=0) < _LEARNT_BELOW).reshape(-1, len(constant_columns))
    is_secret = ~np.tile(constant_columns, len(fixed))
    spread = float(np.linalg.svd(changes[:, is_secret], compute_uv=False).min(initial=1))
    verdict.spread[name] = spread if spread >= _LEARNT_BELOW else 0.0
    learnt = [*_describe_fixed_numbers(fixed, constant_columns), *products]
    if learnt or not verdict.spread[name]:
        verdict.functions[name] = learnt or ["other functions of its rows"]
    if fixed.all():
        verdict.exposed.append(name)
        verdict.reasons.append("the messages seen fix them, except for each row's sign")
    else:
        places: list[int] = np.flatnonzero(fixed.ravel() & is_secret).tolist()
        verdict.combinations.extend({f"{name}#{place + 1}": 1.0} for place in places)


def _judge_group(verdict: Verdict, names: list[str], products: Iterator[str]) -> None:
    """List the sums of products learnt of a group, unless each member's own is learnt already."""
    functions = verdict.functions
    assert functions is not None
    sums = [
        f"the sum of {product}"
        for product in products
        if not all(product in functions.get(name, ()) for name in names)
    ]
    if sums:
        functions[f"{{{', '.join(names)}}}"] = sums


def _describe_fixed_numbers(fixed: Bools, constant_columns: Bools) -> Iterator[str]:
    """Words for the numbers of a table that are learnt. Products cannot tell a row from −row."""
    whose = "its row" if len(fixed) == 1 else "its rows"
    fixed_secrets = fixed & ~constant_columns
    if fixed.all():
        yield f"{whose}, up to sign"
    # The last column is the response, and a constant column was never a secret.
    elif fixed[:, :-1].all() and not constant_columns[:-1].all():
        yield f"the features of {whose}, up to sign"
    elif fixed_secrets.any():
        cells = [
            f"({row + 1}, {column + 1})" for row, column in np.argwhere(fixed_secrets).tolist()
        ]
        yield f"its numbers in row and column {comma_list(cells)}, up to sign"


def _learnt_products(
    unseen: Floats, gradients: list[ProductGradients], group: list[int]
) -> Iterator[str]:
    """The products whose sum over the group no unseen change moves."""
    changes = unseen[:, group].reshape(len(unseen), -1)
    for index, product in enumerate(_PRODUCTS):
        gradient = np.hstack([gradients[agent][index] for agent in group])
        posterior = np.linalg.norm(changes @ gradient.T, axis=0)
        prior = np.linalg.norm(gradient, axis=1)
        if prior.any() and (posterior <= _LEARNT_BELOW * prior).all():
            yield product
