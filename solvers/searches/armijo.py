from solvers.line import Line
from solvers.parts import Search, registering
from solvers.searches.common import FRACTION, MAX_TRIALS


@registering(Search, "armijo", limits={"c1": FRACTION})
def armijo(line: Line, c1: float = 1e-4) -> float:
    """Halve the step until it gives sufficient decrease."""
    alpha = line.first_step
    for _ in range(2 * MAX_TRIALS):
        change, _slope = line.evaluate(alpha)
        if change <= c1 * alpha * line.slope:
            return alpha
        alpha *= 0.5
    return 0.0
