"""Attack one run's views: by the protocol's published attack, by the general one, or by both.

A published attack is fast and often exact, but knows one trick. The general attack follows the
protocol's code and finds all that is linear, but its cost grows quickly with the network. So the
published one goes first, and the general one adds what it can within a budget of time.
"""

import warnings
from collections.abc import Callable

from ...basics.errors import EdgeveilWarning
from ...basics.phrases import option
from ..components.rule import taps_end
from ..results.attack import Attack
from ..verdicts.analysis import TimeBudget
from .general.alignment import ContradictionError
from .general.reconstruction import reconstruct
from .known_values import KnownValues, recover_last_members, require_consistent
from .merging import merge_attacks
from .pooled_views import PooledViews
from .published.gain import Gain
from .published.residues import add_up_residues
from .published.rivals import add_up_inflows, read_first_messages, telescope
from .published.scrambling import attack_scrambling

_THOROUGH_BUDGET = TimeBudget(budget_s=6.0, most_s=60.0, exact_s=3.0)
"""For ``attack`` itself: roughly as long as one will wait for a command that one has asked for."""
_QUICK_BUDGET = TimeBudget(budget_s=0.4, most_s=8.0, exact_s=0.5)
"""For the summary of a run, which nobody asked to wait for, and which a sweep makes many times."""
_ESTIMATES_BUDGET = TimeBudget(budget_s=1.0, most_s=1.0, exact_s=0.0)
"""For estimates beside a whole exact answer. They are worth about a second, without exact ranks."""


def attack_views(
    pooled: PooledViews, known: KnownValues, *, quickly: bool, gain: Gain | None = None
) -> Attack:
    """Compute what one run's views give away, together with the ``known`` values.

    With ``quickly``, a published attack that does its job is not followed by the general one.
    ``gain`` is the run's secret gain, if other runs gave that away.
    """
    if not pooled.rounds:
        note = "the view is too short: it holds no round. Run with " + option("record", "all") + "."
        return Attack(notes=[note], decided=False)
    if pooled.manifest.row_width:
        note = (
            "no attack here works out agents' rows of data. `edgeveil audit` on the run's folder "
            "says what can be learnt of them."
        )
        return Attack(notes=[note], decided=False)
    result = _dispatch(pooled, known, quickly=quickly, gain=gain)
    require_consistent(result, pooled, known)
    recover_last_members(result, pooled, known)
    return result


def recovers_everyone(result: Attack, pooled: PooledViews) -> bool:
    """Say whether every agent is either recovered or curious, so that nothing is left to find."""
    return len(result.recovered) + len(pooled.own_values) == pooled.topology.agents


def _dispatch(
    pooled: PooledViews, known: KnownValues, *, quickly: bool, gain: Gain | None
) -> Attack:
    """Run the attacks that suit the protocol, which names its published one in its shortcuts."""
    budget = _QUICK_BUDGET if quickly else _THOROUGH_BUDGET
    published = pooled.deployment.protocol.shortcuts.attack
    if published == "residues":
        # The general attack follows real numbers only, so it has nothing to add.
        return add_up_residues(pooled)
    if pooled.deployment.changing:
        return _attack_changing_network(pooled, known, budget)

    def then_general(
        result: Attack, add: Callable[[Attack, Attack, PooledViews], Attack]
    ) -> Attack:
        """Follow a published attack with the general one, if time allows and anyone is left."""
        if quickly or recovers_everyone(result, pooled):
            return result
        return add(result, _reconstruct_or_warn(pooled, known, budget, result), pooled)

    match published:
        case "flows":
            return _attack_flows(pooled, known, budget, quickly=quickly, gain=gain)
        case "values":
            # Without any protection, averaging gives away far more than the first messages do. So
            # even a quick attack follows the code.
            result = read_first_messages(pooled)
            if recovers_everyone(result, pooled):
                return result
            return _add_everything(result, reconstruct(pooled, known, budget, result), pooled)
        case "noisy values":
            return then_general(read_first_messages(pooled), _add_if_decided)
        case "telescope":
            return then_general(telescope(pooled), _add_if_decided)
        case "inflows":
            return then_general(add_up_inflows(pooled), _add_as_estimates)
        case None:
            return reconstruct(pooled, known, budget)


def _attack_changing_network(pooled: PooledViews, known: KnownValues, budget: TimeBudget) -> Attack:
    """Follow the code, since published attacks assume a fixed network for all but round 0."""
    general = reconstruct(pooled, known, budget)
    scrambles = pooled.deployment.protocol.shortcuts.attack == "flows"
    if general.decided or not scrambles or not _scrambles_in_one_whole_round(pooled):
        return general
    from_first_messages = attack_scrambling(pooled, known)
    return from_first_messages if from_first_messages.recovered else general


def _scrambles_in_one_whole_round(pooled: PooledViews) -> bool:
    """Say whether the scrambling takes one round, all of whose messages surely arrived."""
    one_round = pooled.timing.in_step and pooled.deployment.timeline.scrambling == 1
    return one_round and not pooled.first_round.may_miss_masks


def _attack_flows(
    pooled: PooledViews, known: KnownValues, budget: TimeBudget, *, quickly: bool, gain: Gain | None
) -> Attack:
    """Undo the scrambling, and follow the code too where that leaves something open."""
    result = attack_scrambling(pooled, known, gain)
    rule_is_inexact = taps_end(pooled.visibility) or pooled.loses_messages
    if not result.decided and rule_is_inexact and pooled.timing.in_step:
        return _add_everything(result, reconstruct(pooled, known, budget, result), pooled)
    if quickly or recovers_everyone(result, pooled) or pooled.missing_secrets():
        return result
    # The component rule has said what is learnt exactly. The first rounds hold the estimates.
    rounds = pooled.deployment.timeline.scrambling + pooled.topology.agents
    general = _reconstruct_or_warn(pooled, known, _ESTIMATES_BUDGET, result, rounds)
    return _add_as_estimates(result, general, pooled)


def _reconstruct_or_warn(
    pooled: PooledViews,
    known: KnownValues,
    budget: TimeBudget,
    earlier: Attack,
    rounds: int | None = None,
) -> Attack:
    """Run the general attack on a built-in protocol, and only warn if the views contradict it.

    Built-in code cannot have changed since the run, so the cause may be just dictated draws.
    """
    try:
        return reconstruct(pooled, known, budget, earlier, rounds)
    except ContradictionError:
        warnings.warn(
            "the views hold numbers that this protocol would hardly send. Unless the masks were "
            "chosen by hand or for a twin, check "
            + option("know")
            + " and do not trust the results.",
            EdgeveilWarning,
            stacklevel=2,
        )
        return Attack(decided=False)


def _add_everything(published: Attack, general: Attack, pooled: PooledViews) -> Attack:
    """Merge the two results, and let the general attack say whether the case is decided."""
    return merge_attacks([published, general], pooled.topology.agent, decided=general.decided)


def _add_if_decided(published: Attack, general: Attack, pooled: PooledViews) -> Attack:
    """Merge the two results, unless the general attack could not finish."""
    return _add_everything(published, general, pooled) if general.decided else published


def _add_as_estimates(published: Attack, general: Attack, pooled: PooledViews) -> Attack:
    """Add the general attack's values as estimates. The published attack says what is exact."""
    estimates = general.estimates | general.recovered
    demoted = Attack(estimates=estimates, errors=general.errors, notes=general.notes)
    return merge_attacks([published, demoted], pooled.topology.agent, decided=published.decided)
