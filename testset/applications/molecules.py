"""A cluster of atoms. x holds all their first coordinates, then all second ones, then all third ones."""

import numpy as np

from testset.applications.define import application
from testset.applications.synthetic import Draws, packed
from testset.families.points import Optimum
from testset.model import Vector
from testset.sizes import Sizes
from testset.summation import add_up, blocks, lanes

# Puts neighbours in the lattice near the distance of least energy, which is 2^(1/6).
SPACING = 0.8


def shaken_crystal(n: int) -> Vector:
    """The sites of a face-centred cubic lattice that lie nearest to one of them, each moved at random."""
    atoms, reach = n // 3, 2
    while 2 * reach**3 < atoms:  # a ball holds about 2.09 reach^3 sites
        reach += 1
    sites = np.mgrid[(slice(-reach, reach + 1),) * 3].reshape(3, -1)
    sites = sites[:, sum(sites) % 2 == 0]
    nearest = np.argsort(sum(sites * sites), kind="stable")[:atoms]
    return packed(SPACING * sites[:, nearest] + 0.2 * (Draws("cluster").uniform(3, atoms) - 0.5))


@application(
    "app-lennard-jones",
    "Lennard-Jones cluster",
    start=shaken_crystal,
    data=lambda n: np.zeros(0),
    optimum=Optimum("no closed form; very many local minima"),
    sizes=Sizes(6, 3),
)
def lennard_jones(x: Vector, g: Vector, data: Vector) -> float:
    """The sum of 4 (r^-12 - r^-6) over all pairs of atoms, so one evaluation takes time n^2."""
    atoms = x.size // 3
    x1, x2, x3 = x[:atoms], x[atoms:], x[2 * atoms :]
    g1, g2, g3 = g[:atoms], g[atoms:], g[2 * atoms :]
    f = lanes(atoms)
    for i in range(atoms):
        own1, own2, own3 = lanes(i), lanes(i), lanes(i)
        a1, a2, a3 = x1[i], x2[i], x3[i]
        for block in blocks(i):
            for lane, j in block:
                d1, d2, d3 = a1 - x1[j], a2 - x2[j], a3 - x3[j]
                inverse_square = 1 / (d1 * d1 + d2 * d2 + d3 * d3)
                attraction = inverse_square * inverse_square * inverse_square
                slope = (24 - 48 * attraction) * attraction * inverse_square
                f[lane] += (attraction - 1) * attraction
                own1[lane] += slope * d1
                own2[lane] += slope * d2
                own3[lane] += slope * d3
                g1[j] -= slope * d1
                g2[j] -= slope * d2
                g3[j] -= slope * d3
        g1[i], g2[i], g3[i] = add_up(own1), add_up(own2), add_up(own3)
    return 4 * add_up(f)
