"""Recover the values that a group's sum fixes, given the list of all that a value can be.

Four votes that add up to 4 are all 1, however well each was masked. Members with different values
could exchange them, so a sum fixes its unknown members only if they all have the same value, and no
other choice from the list gives that sum. Each column of a vector is judged by itself.
"""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from ...basics.arrays import Floats
from ..results.attack import Attack, Combination, GroupSum
from ..results.phrasing import name_agents
from ..verdicts.decimal_grid import decimals_of
from .known_values import KnownValue

_MOST_TRIED = 5_000_000
"""The search for another choice with the same sum stops after so many: about a second."""
_ROUNDING_SPACINGS = 4
"""A rough allowance, for each member, for the rounding in adding and subtracting the values."""

_Place = tuple[str, int]
"""An agent's name, and a column of its value."""
_Known = dict[_Place, tuple[float, float]]
"""For each place that is known: its number, and a bound on that number's error."""


def values_fixed_by_sums(
    found: Attack, given: Mapping[str, KnownValue], possible: Floats, dimension: int
) -> Attack:
    """Give what the sums in ``found`` fix, beyond what it has recovered and what is ``given``."""
    if not found.sums:
        return Attack()
    if misfit := _first_misfit(found, possible):
        note = f"the list of possible values cannot be whole, since it does not fit {misfit}."
        return Attack(notes=[note + " So nothing was concluded from the sums."])
    known = _known_places(found, given, possible, dimension)
    fixed: dict[_Place, float] = {}
    # Groups from several runs overlap, so what one sum fixes may complete another.
    while news := _fix_once(found.sums, known, possible, dimension):
        fixed |= news
        known |= {place: (number, 0.0) for place, number in news.items()}
    return _as_result(fixed, known, dimension)


def _first_misfit(found: Attack, possible: Floats) -> str | None:
    """Name a value or a sum that is too large, too small or too finely divided for the list."""
    singles = (GroupSum([name], row, found.errors[name]) for name, row in found.recovered.items())
    decimals = decimals_of(possible)
    for agents, value, error in itertools.chain(found.sums, singles):
        row = np.ravel(value)
        nearest = np.clip(row, len(agents) * possible[0], len(agents) * possible[-1])
        if decimals is not None:
            nearest = np.round(nearest, decimals)
        if np.abs(row - nearest).max() > error + _rounding(len(agents), possible):
            return f"the {'sum' if agents[1:] else 'value'} of {name_agents(agents)}"
    return None


def _rounding(members: int, possible: Floats) -> float:
    largest_sum = members * max(-possible[0], possible[-1])
    return _ROUNDING_SPACINGS * members * float(np.spacing(largest_sum))


def _known_places(
    found: Attack, given: Mapping[str, KnownValue], possible: Floats, dimension: int
) -> _Known:
    """Collect what is known already. A number near only one possible value is exactly that one."""
    known: _Known = {}
    for name, (row, errors) in given.items():
        known |= {(name, column): (row[column], errors[column]) for column in range(dimension)}
    for weights, value, error in found.combinations:
        if dimension > 1 and list(weights.values()) == [1]:
            name, _, column = next(iter(weights)).rpartition("#")
            known[name, int(column) - 1] = (value, error)
    for name, value in found.recovered.items():
        for column, number in enumerate(np.ravel(value).tolist()):
            known[name, column] = (number, found.errors[name])
    for place, (number, error) in known.items():
        if len(near := _between(possible, number - error, number + error)) == 1:
            known[place] = (float(near[0]), 0.0)
    return known


def _between(ordered: Floats, lowest: float, highest: float) -> Floats:
    return ordered[np.searchsorted(ordered, lowest) : np.searchsorted(ordered, highest, "right")]


def _fix_once(
    sums: Iterable[GroupSum], known: _Known, possible: Floats, dimension: int
) -> dict[_Place, float]:
    """Take the known members off each sum, and give the places that the remainders fix."""
    fixed: dict[_Place, float] = {}
    for group, column in itertools.product(sums, range(dimension)):
        places = [(name, column) for name in group.agents]
        unknown = [place for place in places if place not in known]
        if not unknown:
            continue
        others = [known[place] for place in places if place in known]
        remainder = np.ravel(group.value)[column] - sum(number for number, _ in others)
        error = group.error + sum(error for _, error in others) + _rounding(len(places), possible)
        common = _only_choice(remainder - error, remainder + error, len(unknown), possible)
        if common is not None:
            fixed |= dict.fromkeys(unknown, common)
    return fixed


def _only_choice(lowest: float, highest: float, count: int, possible: Floats) -> float | None:
    """Give the value that all ``count`` members must have for a sum in this interval, or None.

    Any other choice moves some members away from that value. The search moves one more member in
    each pass, and looks for moves that cancel, so that the sum stays within the interval.
    """
    candidates = _between(possible, lowest / count, highest / count)
    if len(candidates) != 1:
        return None
    common = float(candidates[0])
    lowest -= count * common
    highest -= count * common
    moves = possible[possible != common] - common
    totals = moves
    tried = 0
    for unmoved in reversed(range(count)):
        if len(_between(totals, lowest, highest)):
            return None
        # A total is dropped once the remaining members cannot bring it back.
        furthest_up = unmoved * max(moves[-1], 0)
        furthest_down = unmoved * min(moves[0], 0)
        totals = _between(totals, lowest - furthest_up, highest - furthest_down)
        if not len(totals):
            break
        # On an even grid two moves cancel, which shows without forming every pair.
        starts = np.searchsorted(moves, lowest - totals)
        if (starts < np.searchsorted(moves, highest - totals, "right")).any():
            return None
        tried += len(totals) * len(moves)
        if tried > _MOST_TRIED:
            return None
        totals = np.unique(totals[:, None] + moves)
    return common


def _as_result(fixed: dict[_Place, float], known: _Known, dimension: int) -> Attack:
    """Report an agent as recovered if all its columns are now known, and else its fixed ones."""
    result = Attack()
    names = list(dict.fromkeys(name for name, _ in fixed))
    for name in names:
        places = [(name, column) for column in range(dimension)]
        if all(place in known for place in places):
            row, errors = np.array([known[place] for place in places]).T
            result.recovered[name] = row if dimension > 1 else float(row[0])
            result.errors[name] = float(errors.max())
        else:
            result.combinations += [
                Combination({f"{name}#{column + 1}": 1.0}, fixed[name, column], error=0.0)
                for column in range(dimension)
                if (name, column) in fixed
            ]
    if names:
        result.notes.append(
            f"for {name_agents(names)}, only one choice of possible values gives their group's "
            "sum. No mask prevents that."
        )
    return result
