"""Every built-in problem as x -> (f, g) in vectorised NumPy, written apart from the kernels.

The tests compare the two, and scripts/bench_objectives.py times them. So that the race is fair, these
share common subexpressions, multiply instead of calling pow, and have their index vectors made once.
"""

from tests.testset.formulas import applications, chains, dense, sparse
from tests.testset.formulas.shapes import FORMULAS

__all__ = ["FORMULAS", "applications", "chains", "dense", "sparse"]
