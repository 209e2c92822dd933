"""Write what is learnt as combinations of values that people can read.

The filter gives an orthonormal basis of what is learnt, in which every row mixes many values. The
reduced row echelon form of the same span is unique, and shows its structure: the rows (1, 1, 1) and
(1, −1, −1) become x₀ and x₁ + x₂.

The rows are known only approximately, so a *tolerance* says which weights are errors and count as
0. A singular vector's error is about its own singular value divided by the next larger one, which
is where the tolerance starts. Weights that are close to simple fractions are then rounded to those.

Values are numbered agent by agent. With vectors of ``dimension`` columns, column c of agent a is
the value a · dimension + c.
"""

from fractions import Fraction

import numpy as np

from ...basics.arrays import Floats, Ints

Coefficients = dict[int, float | None]
"""A combination of values, as the weight on each by its number. None stands for a weight that exact
arithmetic shows not to be 0, but cannot write as a simple fraction."""

_ERROR_MARGIN = 30
"""The first tolerance is this many times the rows' estimated error. The margin is empirical. With
too little, errors are printed as weights; too much only costs further attempts."""

_MOST_TOLERANCE = 0.03
"""A rough cap, which keeps a sum of a thousand values: its unit row has entries of 0.032."""

_LEAST_TOLERANCE = 1e-7
"""Smaller weights are always dropped. This is a hundred times the spread that counts as 0, a rough
margin below which the filter's errors would be printed as weights."""

_MOST_SPREAD_GROWTH = 5
"""Dropping and rounding weights may multiply a combination's spread by this much. The choice is
rough: losing a weight that matters usually costs orders of magnitude."""

_NEGLIGIBLE_SPREAD = 1e-11
"""A spread may grow by this much in any case. That allows for weights of twelve digits, and is
still a hundredth of the spread that counts as 0."""

_WEIGHT_DIGITS = 12
"""A weight that is no simple fraction keeps this many digits. The floor of 1e-13 blurs the rest."""

_MOST_FRACTION_ERROR = 1e-5
"""A weight is moved by at most this share to make it a fraction, however wide the tolerance is. The
choice is rough: with much more, a weight such as 0.999 would be shown as 1."""

_DENOMINATOR_MARGIN = 0.03
"""Fractions with denominators up to q lie about 1/q² apart, so q = 1/√tolerance would fit any
weight. With this share of that q, about one weight in a thousand near 1 fits by accident."""

_INSIDE_WITHIN = 1e-6
"""A combination lies within a set of values if its weights elsewhere are about this small. It is
ten times the least tolerance, a rough margin for the weights that were dropped or rounded."""

_INDEPENDENT_ABOVE = 1e-4
"""Unit rows are independent if their singular values exceed this. It is a hundred times the error
of the rows that are compared, a rough margin so that two versions of one row count once."""


def echelon_form(rows: Floats, scales: Floats, tolerance: float) -> list[Coefficients]:
    """Give the reduced row echelon form of the rows' span, with each leading weight 1.

    The rows weigh the values divided by their ``scales``, and the result weighs the values
    themselves. Entries up to the ``tolerance`` count as 0, and the rows may be dependent.
    """
    if not len(rows):
        return []
    _, singular_values, directions = np.linalg.svd(_unit_rows(rows), full_matrices=False)
    basis = directions[singular_values > tolerance]
    pivots = _triangularise(basis, tolerance)
    reduced = np.linalg.solve(basis[: len(pivots), pivots], basis[: len(pivots)])
    combinations: list[Coefficients] = []
    for pivot, row in zip(pivots, reduced, strict=True):
        weights: Coefficients = {}
        for value in np.flatnonzero(np.abs(row) > tolerance).tolist():
            weight = float(row[value] * scales[pivot] / scales[value])
            weights[value] = _round_weight(weight, tolerance)
        combinations.append(weights)
    return combinations


def _triangularise(basis: Floats, tolerance: float) -> list[int]:
    """Bring orthonormal rows to echelon form in place, and give the columns of their pivots.

    Householder reflections gather each column in one row. Unlike Gaussian elimination they keep the
    remaining rows orthonormal, so that the same tolerance is right for every column.
    """
    pivots: list[int] = []
    for column in range(basis.shape[1]):
        remaining = basis[len(pivots) :]
        if not len(remaining):
            break
        length = np.linalg.norm(remaining[:, column])
        if length > tolerance:
            reflector = remaining[:, column].copy()
            reflector[0] += np.copysign(length, reflector[0])
            remaining -= np.outer(2 * reflector / (reflector @ reflector), reflector @ remaining)
            pivots.append(column)
    return pivots


def _round_weight(weight: float, tolerance: float) -> float:
    """Round a weight to a simple fraction if it is close to one, and otherwise to twelve digits."""
    tolerance = min(tolerance, _MOST_FRACTION_ERROR)
    most_denominator = int(_DENOMINATOR_MARGIN / tolerance**0.5)
    fraction = float(Fraction(weight).limit_denominator(most_denominator))
    if abs(fraction - weight) <= tolerance * abs(weight):
        return fraction
    return float(f"{weight:.{_WEIGHT_DIGITS}g}")


def safe_tolerance(
    rows: Floats, factor: Floats, largest_fixed_spread: float, smallest_open_spread: float
) -> float:
    """Choose a tolerance for ``echelon_form`` that drops the rows' errors and no real weight.

    ``rows`` are the orthonormal directions that are learnt, and ``factor`` is the posterior's, both
    in prior deviations. Dropping a real weight gives a combination that the observer does not know.
    So the tolerance is lowered tenfold until each combination as written has about as small a
    spread as its projection on the rows has.
    """
    value_count: int = rows.shape[1]
    tolerance = min(_ERROR_MARGIN * largest_fixed_spread / smallest_open_spread, _MOST_TOLERANCE)
    while tolerance > _LEAST_TOLERANCE:
        written = _as_unit_rows(
            echelon_form(rows, scales=np.ones(value_count), tolerance=tolerance), value_count
        )
        projected = written @ rows.T @ rows
        written_spreads = np.linalg.norm(factor @ written.T, axis=0)
        projected_spreads = np.linalg.norm(factor @ projected.T, axis=0)
        if (written_spreads <= _MOST_SPREAD_GROWTH * projected_spreads + _NEGLIGIBLE_SPREAD).all():
            return tolerance
        tolerance /= 10
    return _LEAST_TOLERANCE


def untangle(learnt: list[Coefficients], value_count: int, dimension: int) -> list[Coefficients]:
    """Rewrite combinations of vectors, so that what lies in one column or one agent stands alone.

    An echelon form can hide those. With agents a and b, it may list a₁ − b₂ and b₁ + b₂, and not
    their sum a₁ + b₁, which is the total of the first column. The result spans the same as
    ``learnt``, but need not be independent.
    """
    if all(len({value % dimension for value in weights}) == 1 for weights in learnt):
        return learnt
    # Without all the weights, the span cannot be computed.
    if any(None in weights.values() for weights in learnt):
        return learnt
    basis = np.linalg.qr(_as_unit_rows(learnt, value_count).T)[0].T
    values_by_agent = np.arange(value_count).reshape(-1, dimension)
    values_by_column = values_by_agent.T
    untangled: list[Coefficients] = []
    for values in (*values_by_column, *values_by_agent):
        inside = _combinations_within(basis, values)
        untangled += [weights for weights in inside if weights not in untangled]
    # What mixes both columns and agents is kept as it was written.
    if _rank(untangled, value_count) < len(learnt):
        for weights in learnt:
            if _rank([*untangled, weights], value_count) > _rank(untangled, value_count):
                untangled.append(weights)
    return untangled


def _combinations_within(basis: Floats, values: Ints) -> list[Coefficients]:
    """Give the combinations in an orthonormal basis's span that involve only these values.

    The singular values of the basis's columns for them are the cosines of the principal angles
    between the two spaces. A cosine of 1 marks a direction that lies in both.
    """
    value_count: int = basis.shape[1]
    _, cosines, directions = np.linalg.svd(basis[:, values], full_matrices=False)
    shared = directions[cosines > 1 - _INSIDE_WITHIN**2]
    rows = np.zeros((len(shared), value_count))
    rows[:, values] = shared
    return echelon_form(rows, scales=np.ones(value_count), tolerance=_INSIDE_WITHIN)


def _unit_rows(rows: Floats) -> Floats:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _as_unit_rows(combinations: list[Coefficients], value_count: int) -> Floats:
    """Give a dense row of length 1 for each combination."""
    rows = np.zeros((len(combinations), value_count))
    for row, weights in zip(rows, combinations, strict=True):
        row[list(weights)] = list(weights.values())
    return _unit_rows(rows)


def _rank(combinations: list[Coefficients], value_count: int) -> int:
    """Count the combinations that are independent by more than their rounding."""
    if not combinations:
        return 0
    return int(np.linalg.matrix_rank(_as_unit_rows(combinations, value_count), _INDEPENDENT_ABOVE))
