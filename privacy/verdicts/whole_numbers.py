"""A verdict on ``edge-modular``, whose masks are uniform residues, by the component rule.

A mask hides a value only if it arrives: its sender subtracts it, and its receiver must add it.
Under a schedule, a late start or a lasting fault, some links deliver none in round 0. So the first
round is really run, or read from the log, and only the links that delivered a mask can count as
hidden. Where chance decides that, many runs are examined and the worst case counts.
"""

from dataclasses import replace

import numpy as np

from ...basics.arrays import Bools
from ...basics.phrases import option
from ...network.presence import ON
from ...runtime.planning.plan import Plan
from ...runtime.run import Run
from ..components.rule import Partition, hidden_links
from ..results.grades import Withdrawal
from ..results.phrasing import name_random_runs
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
    _withdraw_from_unanimous_groups(verdict, request, partitions[0])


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


def _withdraw_from_unanimous_groups(
    verdict: Verdict, request: AuditRequest, partition: Partition
) -> None:
    """Votes are no Gaussians: a sum at the very end of their range gives each of them away."""
    values = request.values
    if not few_digits(values):
        return
    unanimous: list[str] = []
    for members in partition.groups.values():
        at_an_end = (values[members] == values.min(axis=0)).all(axis=0)
        at_an_end |= (values[members] == values.max(axis=0)).all(axis=0)
        if at_an_end.any():
            unanimous += partition.topology.named(members)
    if unanimous:
        reason = (
            "all in their group hold the least value, or all the greatest. The group's sum gives "
            "that away to anyone who knows the range of the values."
        )
        verdict.withdrawals.append(Withdrawal(reason, unanimous))
