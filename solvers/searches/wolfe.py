import math

from solvers.line import Line
from solvers.parts import Search, registering
from solvers.searches.common import FRACTION, MAX_TRIALS, RETREAT, clamp, collapsed, cubic_minimiser

MARGIN = 0.1  # a trial stays this share of the bracket away from its ends
LEAST_GROWTH, MOST_GROWTH = 2.0, 10.0


@registering(Search, "wolfe", limits={"c1": FRACTION, "c2": FRACTION})
def wolfe(line: Line, c1: float = 1e-4, c2: float = 0.9) -> float:
    """The weak Wolfe conditions, by safeguarded cubic interpolation.

    `low` gives sufficient decrease but is still too steep, `high` does not give it; a Wolfe point lies between.
    """
    low, f_low, g_low = 0.0, 0.0, line.slope
    high, f_high, g_high = math.inf, math.inf, math.nan
    alpha = line.first_step
    for _ in range(MAX_TRIALS):
        change, slope = line.evaluate(alpha)
        if not change <= c1 * alpha * line.slope:
            high, f_high, g_high = alpha, change, slope
        elif slope >= c2 * line.slope:
            return alpha
        else:
            beyond = cubic_minimiser(low, f_low, g_low, alpha, change, slope)
            low, f_low, g_low = alpha, change, slope
            if high == math.inf:
                farthest = MOST_GROWTH * low
                alpha = clamp(beyond, LEAST_GROWTH * low, farthest, farthest) if beyond > low else farthest
                continue
        if collapsed(low, high):
            break
        width = high - low
        inside = cubic_minimiser(low, f_low, g_low, high, f_high, g_high)
        alpha = clamp(inside, low + MARGIN * width, high - MARGIN * width, low + RETREAT * width)
    return 0.0
