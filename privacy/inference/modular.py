"""Exact linear algebra on a tape's coefficients, as residues modulo a large prime.

A float is a fraction, so ranks could be found exactly in fractions, but their digits grow with
every round. Residues stay one machine word long. A rank modulo the prime is too low only if the
prime happens to divide a determinant that is not 0, which is most unlikely for one of 62 bits.

Floats go in as the fractions that their author meant, and results come back out as simple fractions
where they are such. The matrices are FLINT's ``nmod_mat``.
"""

import math
import random
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import flint

_flint: Any = flint

PRIME = 2**62 - 57
"""The largest prime below 2⁶², so that a residue fits in a machine word."""

CACHED_COEFFICIENTS = 1 << 16
"""A tape repeats a few coefficients very often, so their conversions are cached. The size is a
rough choice, which only bounds the memory for code whose coefficients never repeat."""

_EXACT_NUMERATOR_BITS = 20
"""A float with so few of its 53 bits in use, such as 0.375, is taken as exact. A rounded result
ends in that many zeros only about once in 2³³ times."""

_MOST_DENOMINATOR = 100_000
"""A float can stand for a fraction with a denominator up to this, such as 1/(degree + 1) or a
decimal with five places. Far larger denominators would fit almost any float by accident."""

_FRACTION_TOLERANCE = 4e-16
"""How far a float may lie from its fraction: about two spacings of the floats near 1, which allows
for a few operations. It does not shrink for small numbers, which may come from 1 − x."""

_FRACTIONS_BELOW = 1e5
"""From about this size on, the tolerance is as wide as the gaps between those fractions, some
1e-10, so that finding one nearby would mean nothing."""

_MOST_RECOVERED = 1 << 20
"""The largest numerator and denominator that are recovered from a residue. There are about 2⁴⁰ such
fractions among 2⁶² residues, so a residue passes for one by accident once in a few million
times."""

_LEAST_BATCH_ROWS = 64
"""Rows are reduced in batches of at least this many, a rough choice that affects only the speed:
each reduction copies the whole basis, but rows that wait cannot help to rule others out."""


@lru_cache(maxsize=CACHED_COEFFICIENTS)
def simple_fraction(number: float) -> Fraction | None:
    """Give the simple fraction that a float stands for, such as 1/3, or None if there is none.

    The floats 1 − 2/3 and 1/3 differ in their last bit. Taken literally they would not cancel, and
    the remainder would look like a leak.
    """
    literal = Fraction(number)
    if literal.numerator.bit_length() <= _EXACT_NUMERATOR_BITS:
        return literal
    nearest = literal.limit_denominator(_MOST_DENOMINATOR)
    is_close = abs(nearest - literal) <= _FRACTION_TOLERANCE * max(1, abs(number))
    # A tiny coefficient is close to 0, but dropping it could hide a leak.
    if nearest != 0 and is_close and abs(number) < _FRACTIONS_BELOW:
        return nearest
    return None


def intended_fraction(number: float) -> Fraction:
    """Give the simple fraction that a float stands for, or else its literal value."""
    return simple_fraction(number) or Fraction(number)


@lru_cache(maxsize=CACHED_COEFFICIENTS)
def to_residue(number: float) -> Any:
    """Give a coefficient's residue: its numerator times the inverse of its denominator."""
    fraction = intended_fraction(number)
    return _flint.nmod(fraction.numerator, PRIME) / fraction.denominator


def recover_fraction(residue: int) -> Fraction | None:
    """Give the simple fraction that has this residue, or None if there is none.

    This is rational reconstruction by the extended Euclidean algorithm. Every step keeps
    numerator ≡ denominator · residue, while the numerator falls and the denominator grows.
    """
    last_numerator = PRIME
    last_denominator = 0
    numerator = residue
    denominator = 1
    while numerator > _MOST_RECOVERED:
        quotient = last_numerator // numerator
        last_numerator, numerator = numerator, last_numerator - quotient * numerator
        last_denominator, denominator = denominator, last_denominator - quotient * denominator
    if abs(denominator) <= _MOST_RECOVERED and math.gcd(numerator, denominator) == 1:
        return Fraction(numerator, denominator)
    return None


class RowReduction(NamedTuple):
    """The reduced row echelon form of some rows."""

    basis: Any
    """The reduced matrix. Rows of zeros may follow those that have a pivot."""
    pivots: list[int]
    """The column of each reduced row's leading 1. There are as many as the rank."""
    spanning_rows: list[int]
    """Some of the original rows that span as much as all do. They need not be independent."""


def reduce_rows(rows: list[Any], width: int) -> RowReduction:
    """Bring rows, each a 1 × ``width`` matrix, to reduced row echelon form.

    A long run has far more rows than its rank, so most rows bring nothing new. One product with a
    random null vector of the basis so far shows that: it is 0 for a row in the basis's span, and
    for any other row only with a probability of 1/PRIME. The new rows are reduced in batches.
    """
    generator = random.Random(0)
    basis: Any = _flint.nmod_mat(0, width, PRIME)
    rank = 0
    null_vector = _random_null_vector(basis, generator)
    spanning_rows: list[int] = []
    batch_entries: list[Any] = []
    for index, row in enumerate(rows):
        if int((row * null_vector)[0, 0]):
            spanning_rows.append(index)
            batch_entries += row.entries()
        # Batches grow with the rank, so that a large basis is reduced again only a few times.
        batch_is_full = len(batch_entries) >= max(_LEAST_BATCH_ROWS, 2 * rank) * width
        if batch_entries and (batch_is_full or index == len(rows) - 1):
            entries = basis.entries()[: rank * width] + batch_entries
            basis, rank = _flint.nmod_mat(len(entries) // width, width, entries, PRIME).rref()
            null_vector = _random_null_vector(basis, generator)
            batch_entries = []
    return RowReduction(basis, _pivot_columns(basis), spanning_rows)


def independent_rows(rows: list[Any], width: int) -> list[int]:
    """Give the indices of the earliest rows that are a basis in the first ``width`` columns.

    They are the pivot columns of the transposed matrix.
    """
    entries = [entry for row in rows for entry in row.entries()[:width]]
    reduced, _ = _flint.nmod_mat(len(rows), width, entries, PRIME).transpose().rref()
    return _pivot_columns(reduced)


def _pivot_columns(reduced: Any) -> list[int]:
    """Give the column of each row's first entry that is not 0, for a matrix in echelon form."""
    pivots: list[int] = []
    for column in range(reduced.ncols()):
        row = len(pivots)
        if row < reduced.nrows() and int(reduced[row, column]):
            pivots.append(column)
    return pivots


def _random_null_vector(reduced: Any, generator: random.Random) -> Any:
    """Draw a vector that a matrix in reduced echelon form maps to 0.

    A pivot's column is 1 in its own row and 0 in the others. So each row's product with a random
    vector can be cancelled at its pivot, without disturbing any other row.
    """
    width = reduced.ncols()
    vector = _flint.nmod_mat(width, 1, [generator.randrange(PRIME) for _ in range(width)], PRIME)
    products = reduced * vector
    for row, pivot in enumerate(_pivot_columns(reduced)):
        vector[pivot, 0] -= products[row, 0]
    return vector
