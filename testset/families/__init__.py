"""The built-in problems, one file to a shape of formula. Importing a file defines its problems."""

from testset.families import (
    arrowhead,
    banded,
    blocks,
    chained,
    coupled,
    dixmaan,
    pairs,
    planar,
    separable,
    sums,
    waves,
)
from testset.families.define import DEFINED

BUILTIN = dict(sorted(DEFINED.items()))

__all__ = [
    "BUILTIN",
    "arrowhead",
    "banded",
    "blocks",
    "chained",
    "coupled",
    "dixmaan",
    "pairs",
    "planar",
    "separable",
    "sums",
    "waves",
]
