"""Complete an attack's result with what a reader needs beside the numbers.

That is who attacked and with what knowledge, why some agents have no estimate, and what would help.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ..components.rule import Partition, follows_rule, hidden_links
from ..results.attack import Attack
from ..results.phrasing import name_observers
from ..results.verdict import Advice
from ..verdicts.advice import SEALING
from .pooled_views import PooledViews


def conclude(
    result: Attack,
    pooled_runs: Sequence[PooledViews],
    *,
    quickly: bool,
    known_names: Collection[str] = (),
) -> Attack:
    """Complete the result of attacking these runs. The values of ``known_names`` were given."""
    observers = dict.fromkeys(name_observers(pooled.visibility.observers) for pooled in pooled_runs)
    lacking = dict.fromkeys(key for pooled in pooled_runs for key in pooled.missing_secrets())
    known = dict.fromkeys(
        key
        for pooled in pooled_runs
        if not pooled.visibility.curious.any()
        for key in pooled.deployment.protocol.kind.secrets_in_use(pooled.deployment.settings)
        if key not in lacking
    )
    own_names = {
        name for pooled in pooled_runs for name in pooled.topology.named(list(pooled.own_values))
    }
    settled = {*result.recovered, *own_names, *known_names}
    names = dict.fromkeys(name for pooled in pooled_runs for name in pooled.topology.names)
    unestimated = [name for name in names if name not in settled and name not in result.estimates]
    sealing = [advice for pooled in pooled_runs for advice in _sealing_advice(pooled)]
    return replace(
        result,
        observers=" and ".join(observers),
        secrets_lacking=list(lacking),
        secrets_known=list(known),
        exposed_with_secret=[name for name in result.exposed_with_secret if name not in settled],
        unestimated=unestimated,
        why_no_estimate=_why_no_estimate(result, pooled_runs[0], quickly) if unestimated else None,
        advice=[*sealing[:1], *result.advice],
    )


def _why_no_estimate(result: Attack, pooled: PooledViews, quickly: bool) -> str:
    protocol = pooled.deployment.protocol
    if not result.decided:
        return "the attack could not finish"
    if protocol.in_whole_numbers:
        return (
            "this attack computes only sums under masks in whole numbers. A sum can still be "
            "telling: a unanimous one gives every vote"
        )
    if quickly:
        return "this summary makes only a quick attack. `edgeveil attack` searches further"
    return (
        "in the time allowed, the attack found no formula for them whose noise is small beside "
        "the values. That is no proof of privacy, which takes `edgeveil audit`"
    )


def _sealing_advice(pooled: PooledViews) -> Iterator[Advice]:
    """Advise encryption only if the component rule holds, and then exposes fewer agents."""
    deployment = pooled.deployment
    visibility = pooled.visibility
    if not visibility.taps or deployment.sealed or not follows_rule(deployment):
        return
    if deployment.changing or pooled.loses_messages or pooled.manifest.dictated:
        return
    sealed = replace(deployment, settings={**deployment.settings, "sealed": True})
    now, if_sealed = (
        Partition.of(pooled.topology, visibility.curious, hidden_links(visibility, case))
        for case in (deployment, sealed)
    )
    if (if_sealed.sizes == 1).sum() < (now.sizes == 1).sum():
        yield SEALING
