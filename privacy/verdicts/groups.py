"""Sort learnt combinations of values into whole values, sums of groups, and the rest.

A combination maps places to coefficients. With vectors of ``dimension`` columns, column c of agent
a has the place ``a * dimension + c``.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ..inference.combinations import Coefficients


def learnt_groups(learnt: list[Coefficients], dimension: int) -> list[list[int]]:
    """The groups whose plain sum is learnt in every column, smallest first.

    A group of one is an agent whose whole value is learnt.
    """
    columns_learnt: Counter[tuple[int, ...]] = Counter()
    for combination in learnt:
        is_plain_sum = set(combination.values()) == {1}
        in_one_column = len({place % dimension for place in combination}) == 1
        if is_plain_sum and in_one_column:
            columns_learnt[tuple(place // dimension for place in combination)] += 1
    whole = (list(group) for group, count in columns_learnt.items() if count == dimension)
    return sorted(whole, key=len)


def other_combinations(learnt: list[Coefficients], dimension: int) -> list[Coefficients]:
    """What is learnt besides ``learnt_groups``, such as a difference, or one column of a vector."""
    group_sums = [
        {agent * dimension + column: 1 for agent in group}
        for group in learnt_groups(learnt, dimension)
        for column in range(dimension)
    ]
    return [combination for combination in learnt if combination not in group_sums]


def name_places(combination: Coefficients, names: Sequence[str], dimension: int) -> dict[str, Any]:
    """The combination by agents' names. A vector's column is ``agent#2``, counting from 1."""
    named: dict[str, Any] = {}
    for place, coefficient in combination.items():
        agent, column = divmod(place, dimension)
        named[f"{names[agent]}#{column + 1}" if dimension > 1 else names[agent]] = coefficient
    return named
