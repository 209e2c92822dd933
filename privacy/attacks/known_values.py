"""Values that the attacker has from elsewhere: from the user, another attack, or another run."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...basics.arrays import Floats
from ...basics.errors import InputError
from ...basics.phrases import option
from ..results.attack import Attack
from .pooled_views import PooledViews

_LEAST_RELATIVE_ERROR = 1e-13
"""A recovered value that is used again gets at least this error, a few hundred roundings.

The general attack divides by a known value's error, which therefore must not be 0.
"""
_MISTYPED_WITHIN = 1e-3
"""A given value may be off by this share of the values' size before it is refused.

A rough and lenient choice: it is meant to catch a wrong value, and not a careless last digit.
"""


class KnownValue(NamedTuple):
    """A value that has got out. It is only as exact as its digits."""

    row: Floats
    errors: Floats
    """A bound on the error of each column."""


KnownValues = Mapping[int, KnownValue]
"""By the agents' numbers."""


def recovered_as_known(result: Attack) -> dict[str, KnownValue]:
    """Turn the values that one attack recovered into known values for the next, by name."""
    rows = {name: np.ravel(value) for name, value in result.recovered.items()}
    largest = max((float(np.abs(row).max()) for row in rows.values()), default=0)
    least_error = _LEAST_RELATIVE_ERROR * largest or _LEAST_RELATIVE_ERROR
    return {
        name: KnownValue(row, np.full(len(row), max(result.errors[name], least_error)))
        for name, row in rows.items()
    }


def require_consistent(result: Attack, pooled: PooledViews, known: KnownValues) -> None:
    """Refuse a known value that differs from what the attack recovered, or the observer holds."""
    largest = max((float(np.abs(row).max()) for row in result.recovered.values()), default=0.0)
    for agent, known_value in known.items():
        name = pooled.topology.names[agent]
        if agent in pooled.own_values:
            from_views = pooled.own_values[agent]
        else:
            from_views = result.recovered.get(name, known_value.row)
        allowed = result.errors.get(name, 0) + known_value.errors + _MISTYPED_WITHIN * largest
        if (np.abs(from_views - known_value.row) > allowed).any():
            raise InputError(
                f"the value given for agent {name!r} contradicts the views and the rest of what "
                "is known. Check "
                + option("know")
                + ", "
                + option("know_value")
                + " and "
                + option("possible")
                + ", and give them more digits."
            )


def recover_last_members(result: Attack, pooled: PooledViews, known: KnownValues) -> None:
    """Add to the result each agent that is the only unknown member of a group whose sum it has."""
    if not known:
        return
    topology = pooled.topology
    for group in result.sums:
        members = [topology.agent(name) for name in group.agents]
        unknown = [member for member in members if member not in known]
        if len(unknown) != 1:
            continue
        others = [known[member] for member in members if member in known]
        others_sum, others_errors = np.sum(others, axis=0)
        row = group.value - others_sum
        error = group.error + others_errors.max()
        result.estimates.pop(topology.names[unknown[0]], None)
        result.add_values(topology, np.array(unknown), row[None], np.array([error]), exact=True)
