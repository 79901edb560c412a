"""The step just taken, as update rules see it."""

from solvers.native.structs import Buffer, Struct, Vector, view
from solvers.storage.matrix import Matrix, Scratch
from solvers.vectors import assign_sum

MEMORY_SLOTS = 8


class Step(Struct):
    n: int
    iteration: int  # steps taken, this one included
    alpha: float
    x: Vector
    f: float
    f_old: float
    g: Vector
    g_old: Vector
    s: Vector
    y: Vector
    Hy: Vector
    sBs: float  # B is the inverse of H
    s_old: Vector
    y_old: Vector
    # A rule may set these.
    direction_scale: float  # the next direction is -direction_scale * H g
    stop: bool
    numbers: Buffer
    saved_vectors: Buffer
    saved_count: int
    B: Matrix  # present only for a rule that asks for a second matrix
    scratch: Scratch

    def memory(self) -> Vector:
        """Numbers kept between calls; zero at the start and whenever the driver restarts H."""
        return view(self.numbers, 0, MEMORY_SLOTS)

    def saved(self, k: int) -> Vector:
        """The k-th of the vectors that the rule asked to keep."""
        if not 0 <= k < self.saved_count:
            raise IndexError("step.saved(k) needs k below the `vectors` given to update_rule")
        return view(self.saved_vectors, k * self.scratch.stride, self.n)

    def combine(self, u: Vector, b: float, v: Vector) -> Vector:
        """u + b*v without allocating; valid until the rule returns."""
        if u.size != self.n or v.size != self.n:
            raise ValueError("step.combine needs vectors of length n")
        out = self.scratch.take()
        assign_sum(out, u, b, v)
        return out
