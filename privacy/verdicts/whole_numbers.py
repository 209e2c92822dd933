"""A verdict on ``edge-modular``, whose masks are uniform residues, by the component rule.

A mask hides a value only if it arrives: its sender subtracts it, and its receiver must add it.
Under a schedule, a late start or a lasting fault, some links deliver none in round 0. So the first
round is really run, or read from the log, and only the links that delivered a mask can count as
hidden. Where chance decides that, many runs are examined and the worst case counts.
"""

from dataclasses import replace

import numpy as np

from ...agents.blocks import Residues
from ...basics.arrays import Bools, Floats, Ints
from ...basics.phrases import option
from ...network.presence import ON
from ...runtime.planning.plan import Plan
from ...runtime.run import Run
from ..components.rule import Partition, hidden_links
from ..results.grades import Withdrawal
from ..results.phrasing import name_random_runs
from ..results.survey import Survey
from ..results.verdict import Verdict
from ..tracing.traced import Undecidable
from ..tracing.traced_run import script_from_log
from . import assumptions
from .analysis import MOST_DRAWS, network_is_random, rehearse, seed_of_draw
from .decimal_grid import few_digits
from .from_rule import record_partition
from .request import AuditRequest

_RUN_S = 0.02
_MASK_S = 5e-5
"""Roughly what one core takes for a logged run of one round, and for each sealed mask in it."""
_BUDGET_S = 8.0
"""For all draws together, which keeps the audit to about ten seconds like any other."""
_COARSE_FROM = 1e-6
"""Rounding to this share of the values would show in the digits that an attack prints."""
_UNANIMOUS = (
    "all members of a group hold the same value, and the group's sum can give that away to anyone "
    "who knows which values are possible."
)


def judge_whole_numbers(verdict: Verdict, request: AuditRequest, *, is_exact: bool) -> None:
    """Fill in the verdict, or raise ``Undecidable``."""
    deployment, visibility = request.deployment, request.visibility
    topology = deployment.topology
    unseen = hidden_links(visibility, deployment)
    may_miss_masks = deployment.changing or request.faults.first_lasting_fault() is not None
    by_chance = may_miss_masks and request.run is None and network_is_random(request.plan)
    hidden_by_draw = [unseen]
    if may_miss_masks:
        hidden_by_draw = [unseen & masked for masked in _masked_links_by_draw(request, by_chance)]
    partitions = [Partition.of(topology, visibility.curious, hidden) for hidden in hidden_by_draw]
    record_partition(verdict, request, partitions[0], masks_may_be_missing=may_miss_masks)
    honest = np.flatnonzero(~visibility.curious)
    sizes = np.array([partition.sizes[partition.labels[honest]] for partition in partitions])
    # A sum of n independent values removes 1/n of the variance of each.
    spreads = np.sqrt(1 - 1 / sizes.min(axis=0))
    verdict.spread = dict(zip(verdict.honest, spreads.tolist(), strict=True))
    verdict.method = "the component rule (who is joined by unseen links)"
    verdict.assumptions |= assumptions.WHOLE_NUMBERS | assumptions.gaussian_values()
    if by_chance:
        _record_draws(verdict, partitions, exposed_in=sizes == 1)
    if may_miss_masks or not is_exact:
        verdict.at_most = True
        verdict.assumptions |= assumptions.UPPER_BOUND
    _withdraw_from_unanimous_groups(verdict, request, partitions)
    _name_coarse_rounding(verdict, request)


def _masked_links_by_draw(request: AuditRequest, by_chance: bool) -> list[Bools]:
    plan = request.plan
    if request.run is not None:
        return [_masked_links(request.run, plan)]
    affordable = int(_BUDGET_S / (_RUN_S + _MASK_S * plan.topology.links * plan.dimension))
    count = max(1, min(MOST_DRAWS, affordable)) if by_chance else 1
    seeds = [plan.seed, *(seed_of_draw(plan.seed, draw) for draw in range(1, count))]
    runs = (rehearse(replace(plan, seed=seed), rounds=1, max_rounds=1) for seed in seeds)
    return [_masked_links(run, plan) for run in runs]


def _masked_links(run: Run, plan: Plan) -> Bools:
    """The links that delivered a mask in the run's first round."""
    first_round = next(script_from_log(run.record, plan), None)
    if first_round is None:
        raise Undecidable(
            "the log does not say which masks arrived. Run again with " + option("record", "all")
        )
    masked = np.ones(plan.topology.links, np.bool_)
    if first_round.presence is not None:
        masked = first_round.presence.links == ON
    masked[list(first_round.lost)] = False
    return masked


def _record_draws(verdict: Verdict, partitions: list[Partition], exposed_in: Bools) -> None:
    """``exposed_in`` has a row for each draw. Only the sums that every draw gives away stay."""
    shares: list[float] = exposed_in.mean(axis=0).tolist()
    verdict.draws = len(partitions)
    verdict.exposure = dict(zip(verdict.honest, shares, strict=True))
    verdict.exposed = [name for name, share in verdict.exposure.items() if share]
    groups_by_draw = [
        [partition.topology.named(members) for members in partition.groups.values()]
        for partition in partitions
    ]
    verdict.sums = [
        group for group in groups_by_draw[0] if all(group in groups for groups in groups_by_draw)
    ]
    if not verdict.sums and len(verdict.honest) > 1:
        verdict.sums = [list(verdict.honest)]
    verdict.reasons = [
        f"no mask that the observer misses covers it in {share:.1%} of the runs examined"
        for share in shares
        if share
    ]
    verdict.reasons += ["the masks within this group cancel in its sum"] * len(verdict.sums)
    verdict.scope = f"in {name_random_runs(len(partitions))}"
    verdict.limits.append("another run may deliver fewer masks than those examined")


def qualify_survey(verdict: Verdict, request: AuditRequest, survey: Survey) -> None:
    """Say what a survey of this protocol assumes, and withdraw it if some sum may be unanimous."""
    verdict.assumptions |= assumptions.WHOLE_NUMBERS
    _name_coarse_rounding(verdict, request)
    values, topology = request.values, request.deployment.topology
    if not few_digits(values):
        return
    # Every curious agent learns the sum of all the others, and one that cuts learns more sums.
    most_equal = max(int(np.unique(column, return_counts=True)[1].max()) for column in values.T)
    groups: list[Ints] = []
    for observer, parts in survey.cut_off.items():
        cut_off = [np.array([topology.agent(name) for name in part]) for part in parts]
        listed = np.concatenate([[topology.agent(observer)], *cut_off])
        groups += [*cut_off, np.setdiff1d(np.arange(topology.agents), listed)]
    if most_equal >= topology.agents - 1 or any(_is_unanimous(values[group]) for group in groups):
        verdict.withdrawals.append(Withdrawal(_UNANIMOUS))


def _name_coarse_rounding(verdict: Verdict, request: AuditRequest) -> None:
    """What is learnt "exactly" is the rounded value, which matters if the rounding shows."""
    step = Residues.of(request.deployment.settings).resolution
    if step > _COARSE_FROM * np.abs(request.values).max():
        rounded = f"of the values as rounded to multiples of {step:g}"
        verdict.scope = f"{rounded}, {verdict.scope}" if verdict.scope else rounded


def _is_unanimous(rows: Floats) -> bool:
    """Whether several agents hold the same number, in any column."""
    return len(rows) > 1 and bool((rows == rows[0]).all(axis=0).any())


def _withdraw_from_unanimous_groups(
    verdict: Verdict, request: AuditRequest, partitions: list[Partition]
) -> None:
    """Votes are no Gaussians: where few values are possible, one choice of them may fit a sum.

    That choice is unique only if all members hold the same value, or else they could be exchanged.
    """
    if not few_digits(request.values):
        return
    unanimous = {
        name: None
        for partition in partitions
        for members in partition.groups.values()
        if _is_unanimous(request.values[members])
        for name in partition.topology.named(members)
    }
    if unanimous:
        verdict.withdrawals.append(Withdrawal(_UNANIMOUS, list(unanimous)))
