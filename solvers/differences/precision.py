"""How precisely f is known near a point, and the central difference that this allows.

f may be rounded in ways that its type does not show: to float32 and back, to some decimals, or by a large
constant that is added and taken away. So the precision is measured, as in Moré and Wild's ECnoise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Along = Callable[[float], float]  # f at a distance along some direction, in units of max(1, |x|)

EPSILON = 2.0**-52
CENTRAL_STEP = EPSILON ** (1 / 3)  # the best for a function with full precision
LONGEST_STEP = 0.1
# Uneven, so that the roundings do not form a pattern that differences would cancel.
PROBES = tuple(1e-6 * t for t in (-1.0, -0.737, -0.419, -0.223, 0.0, 0.181, 0.463, 0.709, 0.971))
ORDER = 4  # differences of this order are all noise, over so short a distance
REACHES = (3e-5, 1e-3, 0.03, 1.0)  # how far to look for a change in f
BISECTIONS, REFINEMENTS = 24, 6


class Slope(NamedTuple):
    value: float
    error: float
    step: float


def rounding(f: float) -> float:
    return 0.5 * EPSILON * abs(f)


def _scatter(values: list[float]) -> float:
    """The size of the part of f at the probes that is not smooth."""
    sizes = [0.0]
    for first in range(len(PROBES) - ORDER):
        places, window = PROBES[first : first + ORDER + 1], values[first : first + ORDER + 1]
        if all(map(math.isfinite, window)):
            weights = [1.0 / math.prod(t - other for other in places if other != t) for t in places]
            difference = math.fsum(w * (f - window[0]) for w, f in zip(weights, window, strict=True))
            sizes.append(abs(difference) / math.hypot(*weights))
    return max(sizes)


def _jump(along: Along, f: float) -> float | None:
    """Where f is flat, its first change: a whole unit if f is rounded, next to nothing at the edge of a true
    plateau. None if it does not change within reach."""
    for far in (sign * reach for reach in REACHES for sign in (1.0, -1.0)):
        if 0.0 < (change := abs(along(far) - f)) < math.inf:
            break
    else:
        return None
    near = 0.0
    for _ in range(BISECTIONS):
        middle = 0.5 * (near + far)
        if 0.0 < (nearer := abs(along(middle) - f)) < math.inf:
            far, change = middle, nearer
        else:
            near = middle
    return change


def noise(along: Along, f: float) -> float:
    """About the largest error in a value of f near this one."""
    values = [along(t) if t else f for t in PROBES]
    if any(value != f for value in values):
        return max(rounding(f), 2.0 * _scatter(values))
    if (jump := _jump(along, f)) is None:  # a constant, or a large float32
        jump = float(np.spacing(np.float32(abs(f)))) if abs(f) < 1e38 and float(np.float32(f)) == f else 0.0
    return max(rounding(f), 0.5 * jump)


def _longest_useful_step(noise: float, accuracy: float) -> float:
    """Long enough to lift the difference above the noise, but no longer: f may not be defined far from x."""
    enough = 2.0 * noise / accuracy if accuracy else math.inf
    return max(CENTRAL_STEP, min(enough, 10.0 * noise ** (1 / 3), LONGEST_STEP))


def best_slope(along: Along, f: float, noise: float, accuracy: float) -> Slope:
    """A central difference that is within `accuracy`, or else as near to that as rounding and curvature allow."""
    h = _longest_useful_step(noise, accuracy)
    ahead, behind = along(h), along(-h)
    if ahead == behind == f and (
        jump := _jump(along, f)
    ):  # this variable may be rounded more than the others
        noise = max(noise, 0.5 * jump)
        h = _longest_useful_step(noise, accuracy)
        ahead, behind = along(h), along(-h)
    best = Slope(math.nan, math.inf, CENTRAL_STEP)
    for _ in range(REFINEMENTS):
        slope = (ahead - behind) / (2.0 * h)
        # The error of truncation is c h^2, so it grows by three times its size when h doubles.
        truncation, blur = abs((along(2.0 * h) - along(-2.0 * h)) / (4.0 * h) - slope) / 3.0, noise / h
        if truncation + blur < best.error:
            best = Slope(slope, truncation + blur, h)
        if truncation <= max(blur, 0.5 * accuracy):
            break
        shorter = max(blur / (2.0 * truncation), 0.0) ** (1 / 3) if math.isfinite(truncation) else 0.0
        h *= min(max(shorter, 0.03), 0.7)
        ahead, behind = along(h), along(-h)
    return best
