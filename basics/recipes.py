"""Recipes: short texts such as ``grid:3x4`` or ``normal:50,10``, for graphs, values and delays."""

import math
import re

from .errors import InputError


def recipe_numbers(recipe: str, form: str) -> list[float]:
    """Read the numbers after the colon, as many as there are in a form like ``uniform:LO,HI``."""
    expected_count = len(re.split("[,x]", form.partition(":")[2]))
    try:
        numbers = [float(word) for word in re.split("[,xX×]", recipe.partition(":")[2])]
    except ValueError:
        numbers = []
    if len(numbers) != expected_count or not all(map(math.isfinite, numbers)):
        raise InputError(f"cannot read {recipe!r}. Write it as {form}, with finite numbers.")
    return numbers
