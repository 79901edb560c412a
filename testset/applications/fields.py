"""Problems whose variables are the values on a square grid, row by row."""

from dataclasses import dataclass
from math import isqrt

import numpy as np

from testset.applications.define import CONVEX, application
from testset.applications.synthetic import Draws, packed
from testset.compilation import inlined
from testset.elementary import cos, log, sqrt
from testset.families.points import repeat
from testset.model import Vector
from testset.sizes import Sizes

NOISE, SMOOTHING_WEIGHT, ROUNDING = 0.1, 0.1, 0.01
HALF_WIDTH = 1.4  # Scherk's surface has poles at pi/2
TWIST, PENALTY = 5.0, 1e5


@dataclass(frozen=True)
class Squares(Sizes):
    smallest: int = 4

    def nearest(self, n: int) -> int:
        return isqrt(max(int(n), self.smallest)) ** 2

    def around(self, n: int) -> tuple[int, ...]:
        below = self.nearest(n)
        return (below,) if below > n else (below, (isqrt(below) + 1) ** 2)

    def __str__(self) -> str:
        return f"a square, n >= {self.smallest}"


def clean_image(side: int) -> Vector:
    """A disc, a bar and a triangle on a ramp, in grey levels from 0 to 1."""
    down, across = (np.mgrid[:side, :side] + 0.5) / side
    image = 0.25 + 0.25 * across
    image[np.square(across - 0.32) + np.square(down - 0.33) < 0.045] = 0.9
    image[(abs(across - 0.76) < 0.09) & (abs(down - 0.4) < 0.27)] = 0.1
    image[(down < 0.9) & (abs(across - 0.4) < down - 0.62)] = 0.7
    return image


def noisy_image(n: int) -> Vector:
    return clean_image(isqrt(n)).ravel() + NOISE * Draws("denoising").normal(n)


@application(
    "app-denoising",
    "Image denoising by smoothed total variation",
    start=noisy_image,
    data=noisy_image,
    optimum=CONVEX,
    sizes=Squares(),
)
def denoising(x: Vector, g: Vector, noisy: Vector) -> float:
    """The sum of (x - noisy)^2/2 + 0.1 sqrt(dx^2 + dy^2 + 0.01^2), after Rudin, Osher and Fatemi.

    dx and dy are the differences to the next pixel, and 0 at the image's edge.
    """
    side, f = int(sqrt(x.size)), 0.0
    g[:] = 0.0
    for row in range(side):
        in_row = 0.0
        for column in range(side):
            i = row * side + column
            right, below = i + (column < side - 1), i + side * (row < side - 1)
            dx, dy, error = x[right] - x[i], x[below] - x[i], x[i] - noisy[i]
            length = sqrt(dx * dx + dy * dy + ROUNDING * ROUNDING)
            pull = SMOOTHING_WEIGHT / length
            in_row += 0.5 * error * error + SMOOTHING_WEIGHT * length
            g[i] += error - pull * (dx + dy)
            g[right] += pull * dx
            g[below] += pull * dy
        f += in_row
    return f


def scherk_profile(n: int) -> Vector:
    """ln cos t at the grid lines, the two edges included. Scherk's surface is ln cos y - ln cos x."""
    cells = isqrt(n) + 1
    return np.array([log(cos(HALF_WIDTH * (2 * k / cells - 1))) for k in range(cells + 1)])


@inlined
def _inside(side: int, row: int, column: int) -> bool:
    return 0 < row <= side and 0 < column <= side


@inlined
def _height(x: Vector, profile: Vector, row: int, column: int) -> float:
    side = profile.size - 2
    if _inside(side, row, column):
        return x[(row - 1) * side + column - 1]
    return profile[row] - profile[column]


@inlined
def _push(g: Vector, side: int, row: int, column: int, slope: float) -> None:
    if _inside(side, row, column):
        g[(row - 1) * side + column - 1] += slope


@application(
    "app-minimal-surface",
    "Minimal surface with Scherk's boundary",
    start=repeat(0),
    data=scherk_profile,
    optimum=CONVEX,
    sizes=Squares(),
)
def minimal_surface(x: Vector, g: Vector, profile: Vector) -> float:
    """The area of a surface over [-1.4, 1.4]^2 that is flat on the two triangles of each cell."""
    side, f = profile.size - 2, 0.0
    h = 2 * HALF_WIDTH / (side + 1)
    g[:] = 0.0
    for row in range(side + 1):
        in_row = 0.0
        b, d = _height(x, profile, row, 0), _height(x, profile, row + 1, 0)
        for column in range(side + 1):
            # The cell's corners are a and b, and below them c and d. The triangles are abc and dcb.
            a, b = b, _height(x, profile, row, column + 1)
            c, d = d, _height(x, profile, row + 1, column + 1)
            upper = sqrt(h * h + (b - a) ** 2 + (c - a) ** 2)
            lower = sqrt(h * h + (b - d) ** 2 + (c - d) ** 2)
            in_row += upper + lower
            u, v = 0.5 * h / upper, 0.5 * h / lower
            _push(g, side, row, column, -u * ((b - a) + (c - a)))
            _push(g, side, row, column + 1, u * (b - a) + v * (b - d))
            _push(g, side, row + 1, column, u * (c - a) + v * (c - d))
            _push(g, side, row + 1, column + 1, -v * ((b - d) + (c - d)))
        f += in_row
    return 0.5 * h * f


def distance_to_edge(n: int) -> Vector:
    side = isqrt(n)
    steps = np.minimum(np.arange(1, side + 1), np.arange(side, 0, -1))
    return packed(np.minimum.outer(steps, steps) / (side + 1))


@application(
    "app-torsion",
    "Elastic-plastic torsion",
    start=distance_to_edge,
    data=distance_to_edge,
    optimum=CONVEX,
    sizes=Squares(),
)
def torsion(x: Vector, g: Vector, limit: Vector) -> float:
    """The integral of |grad v|^2/2 - 5 v + 1e5 max(|v| - limit, 0)^3/3 over the unit square.

    v is 0 on the edge. The last term stands for the bound |v| <= limit, at which the material yields.
    """
    side, f = int(sqrt(x.size)), 0.0
    cell = 1 / (side + 1) ** 2
    for row in range(side):
        in_row = 0.0
        for column in range(side):
            i = row * side + column
            v = x[i]
            across = (v - (x[i - 1] if column > 0 else 0.0)) + (v - (x[i + 1] if column < side - 1 else 0.0))
            down = (v - (x[i - side] if row > 0 else 0.0)) + (v - (x[i + side] if row < side - 1 else 0.0))
            excess = 0.0 if abs(v) < limit[i] else abs(v) - limit[i]
            resistance = PENALTY * excess * excess
            # Summed over the grid, v (across + down) gives the squared differences along all grid lines.
            in_row += 0.5 * v * (across + down) + cell * (resistance * excess / 3 - TWIST * v)
            g[i] = across + down + cell * ((resistance if v > 0 else -resistance) - TWIST)
        f += in_row
    return f
