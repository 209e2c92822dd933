"""Write what is learnt as combinations of values that people can read."""

from fractions import Fraction

import numpy as np

from ...basics.arrays import Floats, Ints

Coefficients = dict[int, float | None]
"""A combination of values, by their place among all agents' columns."""

_FINEST, _WRITTEN_WITHIN = 1e-7, 1e-6


def echelon_form(rows: Floats, scales: Floats, tolerance: float) -> list[Coefficients]:
    """A reduced basis of the rows' span. They are in units of ``scales``; it is in the values'."""
    if not len(rows):
        return []
    _, strengths, basis = np.linalg.svd(
        rows / np.linalg.norm(rows, axis=1, keepdims=True), full_matrices=False
    )
    basis, pivots = basis[strengths > tolerance], list[int]()
    for column in range(basis.shape[1]):
        rest = basis[len(pivots) :]
        if len(rest) and (size := np.linalg.norm(rest[:, column])) > tolerance:
            # A reflection gathers the column in one row, and keeps the rest orthonormal.
            mirror = rest[:, column].copy()
            mirror[0] += np.copysign(size, mirror[0])
            rest -= np.outer(2 * mirror / (mirror @ mirror), mirror @ rest)
            pivots.append(column)
    reduced = np.linalg.solve(basis[: len(pivots), pivots], basis[: len(pivots)])
    combinations: list[Coefficients] = []
    for pivot, row in zip(pivots, reduced, strict=True):
        places: list[int] = np.flatnonzero(np.abs(row) > tolerance).tolist()
        weights = {at: float(row[at] * scales[pivot] / scales[at]) for at in places}
        combinations.append({at: _tidy(weight, tolerance) for at, weight in weights.items()})
    return combinations


def safe_tolerance(rows: Floats, posterior: Floats, left: float, weakest: float) -> float:
    """Below this a weight is only blur: what is ``left`` of the rows, against the next direction.

    A weight that matters must not be dropped with the blur, so the posterior confirms each result.
    """
    tolerance, count = min(30 * left / weakest, 0.03), len(rows.T)
    while tolerance > _FINEST:
        written = _matrix(echelon_form(rows, np.ones(count), tolerance), count)
        ours, nearest = (
            np.linalg.norm(posterior @ each.T, axis=0)
            for each in (written, written @ rows.T @ rows)
        )
        if (ours <= 5 * nearest + 1e-11).all():
            return tolerance
        tolerance /= 10
    return _FINEST


def _tidy(weight: float, tolerance: float) -> float:
    tolerance = min(tolerance, 1e-5)
    simple = float(Fraction(weight).limit_denominator(int(0.03 / tolerance**0.5)))
    return simple if abs(simple - weight) <= tolerance * abs(weight) else float(f"{weight:.12g}")


def untangled(learnt: list[Coefficients], count: int, dimension: int) -> list[Coefficients]:
    """The same span. What lies within one column or one agent stands alone, which a basis hides."""
    if all(len({at % dimension for at in each}) == 1 for each in learnt):
        return learnt
    if any(None in each.values() for each in learnt):
        return learnt
    basis = np.linalg.qr(_matrix(learnt, count).T)[0].T
    places = np.arange(count).reshape(-1, dimension)
    found: list[Coefficients] = []
    for chosen in (*places.T, *places):
        found += [each for each in _within(basis, chosen) if each not in found]
    for each in learnt if _rank(found, count) < len(learnt) else []:
        if _rank([*found, each], count) > _rank(found, count):
            found.append(each)
    return found


def _within(basis: Floats, places: Ints) -> list[Coefficients]:
    _, cosines, directions = np.linalg.svd(basis[:, places], full_matrices=False)
    inside = directions[cosines > 1 - _WRITTEN_WITHIN**2]
    rows = np.zeros((len(inside), basis.shape[1]))
    rows[:, places] = inside
    return echelon_form(rows, np.ones(len(rows.T)), _WRITTEN_WITHIN)


def _matrix(learnt: list[Coefficients], count: int) -> Floats:
    rows = np.zeros((len(learnt), count))
    for row, each in zip(rows, learnt, strict=True):
        row[list(each)] = list(each.values())
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _rank(learnt: list[Coefficients], count: int) -> int:
    return int(np.linalg.matrix_rank(_matrix(learnt, count), 1e-4)) if learnt else 0
