"""Tell random numbers that steer the code from those that mask a value.

A trace cannot follow a draw that picks a partner or a sign, or that is rounded or compared. It
takes the observer to know such a draw, which errs on the safe side. But if the draw is really a
mask, then knowing it would expose everyone, and the verdict would be false. Only the code's use of
a draw tells which it is, so the code is run again, once for each site that draws:

- ``find_noise_sites`` tries a site's choices as noise. If the code only adds, scales and sends
  them, they are noise. So ``value + choice(range(1000))`` is masked, and
  ``value * choice([-1, 1])`` is not.
- ``require_no_known_masks`` gives a site that still counts as known other draws. If the code then
  does the same arithmetic but sends other numbers, the draws are masks that cannot be followed,
  as in ``value + int(1000 * uniform())``.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from ...basics.arrays import Floats
from .sites import DrawSite, SiteRoles
from .trace import Trace
from .traced import Undecidable
from .tracer import Tracer, TracingSetup


def find_noise_sites(tracing: TracingSetup, tracer: Tracer) -> frozenset[DrawSite]:
    """Give the sites whose choices are noise, from a tracer that took every choice for known."""
    # An attack puts noise at its mean, so its traces would differ in what they send.
    rehearsal = replace(tracing, known_draws=None, timetable=None)

    @cache
    def as_known() -> Tracer:
        return _traced(rehearsal, SiteRoles(), tracer.rounds)

    noise = frozenset[DrawSite]()
    for site, is_among_numbers in tracer.registry.sites.known_choices.items():
        if not is_among_numbers:
            continue
        try:
            as_noise = _traced(rehearsal, SiteRoles(noise | {site}), tracer.rounds)
        except Undecidable:
            # The code did something that noise does not allow, such as comparing or indexing.
            continue
        opaque_steps = as_noise.registry.tape.opaque_steps
        if opaque_steps == as_known().registry.tape.opaque_steps and as_noise.repeats(as_known()):
            noise |= {site}
    return noise


def require_no_known_masks(tracing: TracingSetup, tracer: Tracer, rounds: int) -> None:
    """Raise ``Undecidable`` if, in so many first rounds, a draw that counts as known is a mask."""
    sites = tracer.registry.sites
    suspects = list(sites.known_choices)
    if tracer.registry.tape.settled:
        is_known = tracer.trace().structure
        suspects += [site for site, secrets in sites.weights.items() if is_known[secrets].any()]
    if not suspects:
        return
    original = _traced(tracing, tracer.registry.roles, rounds)
    for site in suspects:
        try:
            redrawn = _traced(tracing, tracer.registry.roles._replace(redrawn=site), rounds)
        except Undecidable:
            # The other draws led the code down another path, so they steer it.
            continue
        if _only_shifts_secrets(original, redrawn):
            raise Undecidable(
                f"it hides a value behind a random number {site.location()} that it also rounds, "
                "compares or converts. Draw masks with self.random.noise(...), or whole ones with "
                "self.random.choice(range(...)), and only add, subtract or send them"
            )


def _traced(tracing: TracingSetup, roles: SiteRoles, rounds: int) -> Tracer:
    tracer = Tracer(replace(tracing, roles=roles))
    tracer.advance(rounds, past_the_end=True)
    return tracer


def _only_shifts_secrets(original: Tracer, redrawn: Tracer) -> bool:
    """Whether two traces do the same arithmetic, and yet send a secret with other numbers added."""
    first, second = original.trace(), redrawn.trace()
    same_arithmetic = (
        np.array_equal(first.parents, second.parents)
        and np.array_equal(first.sent.links, second.sent.links)
        and np.array_equal(first.sent.nodes, second.sent.nodes)
        and np.array_equal(_factors(original, first), _factors(redrawn, second))
    )
    if not same_arithmetic:
        return False
    holds_secret = first.sent.nodes >= 0
    sent_secrets = (trace.sent.values[holds_secret] for trace in (first, second))
    return not np.array_equal(*sent_secrets, equal_nan=True)


def _factors(tracer: Tracer, trace: Trace) -> Floats:
    """The tape's factors but for the x of each secret weight's w · x, which a mask in x moves."""
    return np.delete(trace.weights, tracer.registry.tape.secret_weight_entries)
