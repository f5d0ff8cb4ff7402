"""Comparing the results of two processes."""

import json
import math
from itertools import zip_longest

# Figures pass through text with ten digits.
ROUNDING = 1e-9


def agree(one, other):
    """Whether two values are equal, but for the rounding of any numbers in them, in JSON text too."""
    if one == other:
        return True
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(agree(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(agree, one, other))
    if isinstance(one, str) and isinstance(other, str):
        try:
            return agree(json.loads(one), json.loads(other))
        except ValueError:
            return False
    fractions = float in (type(one), type(other)) and None not in (one, other)
    return fractions and math.isclose(one, other, rel_tol=ROUNDING, abs_tol=1e-9)


def differences(rows, expected):
    """The pairs of rows that do not agree. A row that is missing or extra puts all after it out of step."""
    return [pair for pair in zip_longest(rows, expected) if not agree(*pair)]
