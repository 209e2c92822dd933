"""The question that inference answers: one trace, one observer, and the priors of the secrets."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...basics.arrays import Bools, Floats
from ...network.observers import Visibility
from ..tracing.jacobians import Jacobians
from ..tracing.trace import ROUNDING, Trace
from .kalman import Posterior, run_filter


def relative_priors(trace: Trace, visibility: Visibility, widening: float = 1.0) -> Floats:
    """Give each secret's prior standard deviation for an observer, with 0 for those that it knows.

    The unit is the first value's deviation, so that tiny and huge values meet the same thresholds.
    ``widening`` multiplies the values' deviations as they were traced. Encryption's rounding gets
    0, since it must not count as noise that protects anyone.
    """
    deviations = trace.secrets.deviations.copy()
    deviations[: trace.value_count] *= widening
    is_uncertain = trace.unknown_to(visibility) & (trace.secrets.kinds != ROUNDING)
    return deviations / deviations[0] * is_uncertain


@dataclass(frozen=True, eq=False)
class InferenceProblem:
    """A trace and an observer, with the limits on the work of finding what that observer learns."""

    jacobians: Jacobians
    visibility: Visibility
    whole: bool
    """Whether the trace goes on to the run's end, so that what is learnt in the limit counts
    too."""
    fewest_rounds: int
    """Exact arithmetic covers at least this many rounds, or is not used at all."""
    exact_s: float
    """The estimated seconds that each step in exact arithmetic may take."""
    settings: Iterable[Any] = ()
    """The values of the protocol's settings. A coefficient that equals one was not rounded."""
    on_round: Callable[[int], None] = lambda round: None
    """Called after each round of the filter's first run, to show progress."""
    widening: float = 1.0
    """A factor on the values' prior deviations, as they were traced."""

    @property
    def trace(self) -> Trace:
        return self.jacobians.trace

    @cached_property
    def seen(self) -> Bools:
        """Which rows of ``Trace.sent`` the observer reads."""
        return self.trace.read_by(self.visibility)

    @cached_property
    def value_priors(self) -> Floats:
        """The priors of the values alone, with 0 for those of curious agents."""
        return self.priors()[: self.trace.value_count]

    def priors(self) -> Floats:
        """Give each secret's prior deviation, as ``relative_priors`` does."""
        return relative_priors(self.trace, self.visibility, self.widening)

    def rerun_filter(self, rounds: int, floor: float) -> Posterior:
        """Filter the first rounds with another floor, to see which results depend on the floor."""
        return run_filter(self.jacobians, self.seen, self.priors(), rounds, floor)

    def relative_factor(self, factor: Floats) -> Floats:
        """Keep a factor's columns for the unknown values, each divided by its prior deviation."""
        unknown = self.value_priors.nonzero()[0]
        return factor[:, unknown] / self.value_priors[unknown]
