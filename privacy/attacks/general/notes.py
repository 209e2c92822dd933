"""Say what the general attack's result rests on, and why some agents get no value."""

from collections.abc import Iterator

from ....basics.arrays import Ints
from ....basics.text import counted
from ...results.phrasing import name_agents
from ...tracing.trace import ROUNDING
from ...tracing.traced_run import TracedRun
from ..pooled_views import PooledViews


def method_notes(
    pooled: PooledViews, traced_run: TracedRun, *, has_estimates: bool, omits_combinations: bool
) -> Iterator[str]:
    """Say which rounds were used, what the errors mean, and what the result leaves out."""
    rounds = traced_run.tracer.rounds
    if rounds == pooled.rounds:
        yield "the attack followed the protocol's code through every round in the views."
    else:
        yield (
            f"the attack followed the protocol's code for {counted(rounds, 'round')} of the "
            f"{pooled.rounds:,} in the views. The later ones may give more away."
        )
    unknown = traced_run.jacobians.trace.unknown_to(pooled.visibility)
    draws = traced_run.tracer.registry.draws
    is_gaussian = all(draw.distribution == "normal" for draw in draws if unknown[draw.secret])
    if has_estimates and is_gaussian:
        yield "an estimate's ± holds the true value in 95% of runs, whatever the values are."
    elif has_estimates:
        yield "an estimate's ± is a rough 95% interval, judged from the size of the noise."
    if not is_gaussian:
        yield (
            "the noise is not Gaussian, and this attack only takes weighted sums of messages. "
            "Other attacks may come closer."
        )
    if (traced_run.jacobians.trace.secrets.kinds == ROUNDING).any():
        yield "each ± allows for encryption's rounding to whole numbers."
    if omits_combinations:
        yield "other combinations of values are learnt too; `edgeveil audit` lists them."


def no_value_notes(
    pooled: PooledViews, *, swamped: Ints, too_noisy: Ints, inseparable: Ints
) -> Iterator[str]:
    """Name the agents that are not recovered or have no estimate, by the reason for that."""
    explanations = (
        (
            swamped,
            "no exact value for {}: exact arithmetic would give it, but these messages are "
            "rounded too coarsely.",
        ),
        (
            too_noisy,
            "no estimate for {}: the noise that remains is too large beside the differences that "
            "the observer sees between values.",
        ),
        (
            inseparable,
            "no estimate for {}: in the rounds followed, the observer sees such a value only "
            "buried among other unknown values and noise, or not at all.",
        ),
    )
    for agents, explanation in explanations:
        if len(agents):
            yield explanation.format(name_agents(pooled.topology.named(agents)))
