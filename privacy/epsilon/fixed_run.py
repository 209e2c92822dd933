"""The run that an ε is for: one whose length and settings were fixed beforehand.

The simulator reads the private values in two places where a protocol's code does not. It stops a
run once the error is below a share of the values' range, and it lets ``configure`` choose defaults
from that range. Observers see both, and no noise covers either. Defaults that follow the seed, such
as epsilon1, give nothing away, but another seed would give another ε.

Such defaults are found by experiment: ``configure`` is run for other ranges and other seeds, and
whatever moves must be given.
"""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...agents.deployment import Deployment
from ...agents.protocol import Situation
from ...runtime.planning.forecast import predicted_rounds
from ...runtime.planning.plan import make_deployment, make_situation
from ..results.epsilon import Adjacency, FixedRun
from ..results.phrasing import and_list
from ..verdicts.request import AuditRequest

_SCALE_FACTORS = (1e-12, 1e-6, 1e-3, 0.1, 0.5, 2.0, 10.0, 1e3, 1e6, 1e12)
"""The values' range is multiplied by these. The far ones show a default that moves in coarse steps,
and the near ones serve where ``configure`` refuses the far ones."""
_OTHER_SEEDS = 4
_EXTREME_CHANCES = (0.001, 0.999)
"""A default such as a random sign can be the same for a few seeds, but not at both of these."""
_EXAMPLE_ROUNDS = 1000
"""Suggested where any fixed number of rounds will do, and nothing says how many the run needs."""


class FixedSettings(NamedTuple):
    """How to get an audit's settings in every run, whatever its values and its seed are."""

    to_give: dict[str, Any]
    """Those that the user gave, and the defaults that would otherwise move."""
    overridden: list[str]
    """Those that move even so, because ``configure`` overrides what is given."""
    followed_values: list[str]
    """Those that follow the values, if only the user's own settings are given."""


def fix_settings(request: AuditRequest, adjacency: Adjacency) -> FixedSettings:
    """Find the settings that must be given, by adding one at a time until nothing moves.

    Giving one can settle another that is derived from it, or move one that looks at what is given.
    """
    deployment, plan = request.deployment, request.plan
    given = plan.given_settings if request.run is None else request.run.secrets.given_settings
    keys = list(given or ())
    own = plan.situation
    if not _can_give(request, keys):
        # The user's settings were changed into something that cannot be given again.
        return FixedSettings({}, overridden=keys or list(deployment.settings), followed_values=[])
    with_other_values = _with_other_values(own, adjacency)
    situations = [own, *with_other_values, *_with_other_chances(own, request.seed)]
    followed_values = _moving_keys(deployment, keys, with_other_values)
    moving = _moving_keys(deployment, keys, situations)
    for _ in deployment.settings:
        addable = (key for key in moving if key not in keys and _can_give(request, [*keys, key]))
        if (key := next(addable, None)) is None:
            break
        keys.append(key)
        moving = _moving_keys(deployment, keys, situations)
    return FixedSettings(_settings_under(deployment, keys), moving, followed_values)


def _with_other_values(own: Situation, adjacency: Adjacency) -> list[Situation]:
    """Situations with other ranges, among them the widest and narrowest of an adjacent world."""
    reach = 2 * adjacency.sensitivity
    scales = [own.scale + reach, own.scale - reach, *(own.scale * by for by in _SCALE_FACTORS)]
    return [replace(own, scale=scale) for scale in scales if scale > 0]


def _with_other_chances(own: Situation, seed: int) -> list[Situation]:
    other_seeds = range(seed + 1, seed + 1 + _OTHER_SEEDS)
    chances = [make_situation(own.topology, own.scale, other).chance for other in other_seeds]
    chances += map(_always, _EXTREME_CHANCES)
    return [replace(own, chance=chance) for chance in chances]


def _always(number: float) -> Callable[[str], float]:
    return lambda purpose: number


def _settings_under(deployment: Deployment, keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in deployment.settings.items() if key in keys}


def _configured(
    deployment: Deployment, keys: Collection[str], situation: Situation
) -> dict[str, Any] | None:
    """The settings that a run gets if these keys are given, or None if that run is refused."""
    given = _settings_under(deployment, keys)
    try:
        with warnings.catch_warnings(action="ignore"):
            return dict(make_deployment(deployment.protocol, given, situation).settings)
    except Exception:
        # A user's code may fail in any way on a situation that was made up here.
        return None


def _can_give(request: AuditRequest, keys: Collection[str]) -> bool:
    """Whether a run accepts these settings from the user."""
    deployment = request.deployment
    is_set = all(key in deployment.settings for key in keys)
    return is_set and _configured(deployment, keys, request.plan.situation) is not None


def _moving_keys(
    deployment: Deployment, given: Collection[str], situations: Sequence[Situation]
) -> list[str]:
    """The settings that differ from the deployment's in any of these situations."""
    own = deployment.settings
    outcomes = (_configured(deployment, given, situation) for situation in situations)
    moving = (
        key
        for other in outcomes
        if other is not None
        for key in {**own, **other}
        if not _is_same(own.get(key), other.get(key))
    )
    return list(dict.fromkeys(moving))


def _is_same(first: Any, second: Any) -> bool:
    """Compare two settings, which may be arrays, or lists where the log has stored tuples."""
    return np.array_equal(np.array(first, np.object_), np.array(second, np.object_))


def stop_is_harmless(deployment: Deployment) -> bool:
    """Whether the round in which the agents agree tells nothing that the verdict leaves out.

    ``edge-modular`` has no tolerance. It stops when the masked values have averaged to the exact
    mean, so its stop follows from those and from the total, which the verdict takes as seen. If
    agents come and go, the simulator waits for the mean of those present, which is private.
    """
    protocol = deployment.protocol
    return bool(protocol.in_whole_numbers) and protocol.built_in and not deployment.changing


def fixed_run(request: AuditRequest, settings: FixedSettings, examined: int | None) -> FixedRun:
    """The run for an ε that covers the ``examined`` rounds, or any number if that is None."""
    rounds = examined
    if request.run is not None:
        rounds = rounds or request.run.rounds
    rounds = rounds or request.rounds or predicted_rounds(request.plan) or _EXAMPLE_ROUNDS
    if stop_is_harmless(request.deployment):
        rounds = None
    return FixedRun(rounds, settings.to_give, any_length=examined is None)


def why_not_fixed(request: AuditRequest, settings: FixedSettings) -> str | None:
    """Say how the values reach the views past the protocol's code, or give None if they do not."""
    if settings.overridden:
        return (
            f"the protocol's configure() changes {and_list(settings.overridden)} whatever is "
            "given, so its settings may follow the private values or the seed."
        )
    if (run := request.run) is None:
        return None
    asked_rounds = run.secrets.fixed_rounds
    if asked_rounds is None or run.secrets.given_settings is None:
        return (
            "this log does not say whether the run's length and settings were fixed beforehand. If "
            "they were not, they followed the private values."
        )
    causes: list[str] = []
    if not stop_is_harmless(request.deployment):
        if not asked_rounds:
            causes.append("the round in which this run stopped followed the private values")
        elif run.rounds < asked_rounds:
            causes.append("this run ended early, which the private values may have caused")
    if settings.followed_values:
        causes.append(
            f"the default {and_list(settings.followed_values)} followed the private values"
        )
    return ", and ".join(causes) + ". No noise hides that." if causes else None
