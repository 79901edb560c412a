"""The scaled Broyden family. With v = s/s'y - Hy/y'Hy,

H+ = xi*(H - Hy Hy'/y'Hy + phi*(y'Hy) v v') + rho * s s'/s'y,    so that H+ y = rho*s.
"""

import math

from solvers.native.compiling import internal
from solvers.native.structs import Vector
from solvers.parts import Method, registering
from solvers.step import Step
from solvers.storage.matrix import Matrix
from solvers.vectors import dot


@internal
def add_broyden_terms(
    H: Matrix, step: Step, s: Vector, Hy: Vector, sy: float, yHy: float, xi: float, phi: float, rho: float
) -> bool:
    """Apply the family's update, unless s'y or y'Hy is not positive."""
    if not (sy > 0.0 and yHy > 0.0):
        return False
    H.scale(xi)
    if phi < 0.0:  # the pivot below could vanish
        H.add(-xi / yHy, Hy)
        H.add(xi * phi * yHy / sy / sy, step.combine(s, -sy / yHy, Hy))
        H.add(rho / sy, s)
        return True
    # The three terms span only s and Hy, so completing the square leaves two.
    pivot = xi * phi * yHy + rho * sy
    H.add(pivot / sy / sy, step.combine(s, -xi * phi * sy / pivot, Hy))
    H.add(xi * ((phi - 1.0) * rho * sy / yHy - xi * phi) / pivot, Hy)
    return True


@internal
def broyden_update(H: Matrix, step: Step, xi: float, phi: float, rho: float) -> bool:
    return add_broyden_terms(
        H, step, step.s, step.Hy, dot(step.s, step.y), dot(step.y, step.Hy), xi, phi, rho
    )


@registering(Method, "bfgs")
def bfgs(H: Matrix, step: Step) -> None:
    """Broyden, Fletcher, Goldfarb and Shanno: phi = 1."""
    broyden_update(H, step, 1.0, 1.0, 1.0)


@registering(Method, "dfp")
def dfp(H: Matrix, step: Step) -> None:
    """Davidon, Fletcher and Powell: phi = 0."""
    broyden_update(H, step, 1.0, 0.0, 1.0)


@registering(Method, "broyden")
def broyden(H: Matrix, step: Step, phi: float = 0.5) -> None:
    """Any member of the Broyden family: phi = 0 is DFP and phi = 1 is BFGS."""
    broyden_update(H, step, 1.0, phi, 1.0)


@registering(Method, "oren")
def oren(H: Matrix, step: Step) -> None:
    """Oren's self-scaling BFGS: xi = s'y/y'Hy."""
    broyden_update(H, step, dot(step.s, step.y) / dot(step.y, step.Hy), 1.0, 1.0)


@registering(Method, "variational")
def variational(H: Matrix, step: Step, theta: float = 0.5) -> None:
    """Al-Bayati, Hassan and Abdullah (2011): xi = s'y/y'Hy, phi = 1 + theta.

    Their eq. 31 is Oren's update of H + theta w w' with w = sqrt(y'Hy) v, which is this because w'y = 0.
    The paper gives no value for theta.
    """
    broyden_update(H, step, dot(step.s, step.y) / dot(step.y, step.Hy), 1.0 + theta, 1.0)


@registering(Method, "ssbfgs", defaults={"initial_scaling": True})
def ssbfgs(H: Matrix, step: Step) -> None:
    """Al-Baali's self-scaled BFGS, which only ever enlarges H: xi = max(1, s'Bs/s'y)."""
    broyden_update(H, step, max(1.0, step.sBs / dot(step.s, step.y)), 1.0, 1.0)


@registering(Method, "ssbroyden", defaults={"initial_scaling": True})
def ssbroyden(H: Matrix, step: Step) -> None:
    """Al-Baali's self-scaled Broyden update, as used by Urbán, Stefanou and Pons (2025)."""
    sy = dot(step.s, step.y)
    b, h = step.sBs / sy, dot(step.y, step.Hy) / sy
    a = b * h - 1.0  # never negative, and zero when s is parallel to Hy
    low = min(1.0, h * (1.0 - math.sqrt(abs(a) / (1.0 + abs(a)))))
    high = min(1.0, 1.0 / b)
    theta = max((low - 1.0) / a, min(1.0 / low, (1.0 - b) / b)) if a > 1e-12 else 0.0
    sigma = 1.0 + a * theta
    p = abs(sigma) ** (1.0 / (1.0 - step.n)) if step.n > 1 else 1.0
    tau = min(high * p, sigma) if theta <= 0.0 else high * min(p, 1.0 / theta)
    if tau > 0.0 and sigma > 0.0:  # both hold in exact arithmetic
        broyden_update(H, step, 1.0 / tau, (1.0 - theta) / sigma, 1.0)
