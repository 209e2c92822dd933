"""Complete an attack's result with what a reader needs beside the numbers."""

from collections.abc import Sequence
from dataclasses import replace

from ..results.attack import Attack
from ..results.phrasing import name_observers
from .pooled_views import PooledViews


def with_attacker(result: Attack, pooled_runs: Sequence[PooledViews]) -> Attack:
    """Record who attacked these runs, and which secret settings they lacked or were given."""
    observers = dict.fromkeys(name_observers(pooled.visibility.observers) for pooled in pooled_runs)
    lacking = dict.fromkeys(key for pooled in pooled_runs for key in pooled.missing_secrets())
    known = dict.fromkeys(
        key
        for pooled in pooled_runs
        if not pooled.visibility.curious.any()
        for key in pooled.deployment.protocol.kind.secrets_in_use(pooled.deployment.settings)
        if key not in lacking
    )
    return replace(
        result,
        observers=" and ".join(observers),
        secrets_lacking=list(lacking),
        secrets_known=list(known),
    )
