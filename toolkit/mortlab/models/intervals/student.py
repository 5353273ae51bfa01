"""Student's t for whole degrees of freedom. Importing SciPy's would take a quarter of a forecast's time."""

import math


def t_quantile(degrees_of_freedom: float, level: float) -> float:
    """How many scales a central Student-t interval at `level` reaches to each side."""
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        angle = (low + high) / 2
        low, high = (angle, high) if _covered(round(degrees_of_freedom), angle) < level else (low, angle)
    return math.sqrt(degrees_of_freedom) * math.tan(angle)


def _covered(degrees_of_freedom: int, angle: float) -> float:
    """The chance that |t| < √ν tan(angle): Abramowitz and Stegun, 26.7.3 and 26.7.4."""
    odd, sin, cos = degrees_of_freedom % 2, math.sin(angle), math.cos(angle)
    total, term = (angle, sin * cos) if odd else (0.0, sin)
    for power in range(odd, degrees_of_freedom - 1, 2):
        total += term
        term *= cos**2 * (power + 1) / (power + 2)
    return total * 2 / math.pi if odd else total
