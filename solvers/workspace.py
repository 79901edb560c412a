"""All the memory of one run, allocated once, and the way into the compiled driver."""

import ctypes
import itertools
from array import array
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from solvers import driver
from solvers.line import Line
from solvers.native.compiling import address_of, entry
from solvers.native.structs import Vector
from solvers.objective import Objective
from solvers.outcomes import DESCRIPTIONS
from solvers.result import Result
from solvers.settings import Settings
from solvers.step import MEMORY_SLOTS, Step
from solvers.storage import matrix
from solvers.storage.layout import DRIVER_VECTORS
from solvers.storage.matrix import SCRATCH_VECTORS, Matrix, Scratch
from solvers.storage.operator import InverseHessian

CACHE_LINE = 64
# Python handles Ctrl-C only when it runs, so it is let in after about this many operations.
WORK_BETWEEN_INTERRUPTS = 200_000_000
ITERATIONS_BETWEEN_INTERRUPTS = 1000  # at most, since a small problem's objective may still be slow
# Below this many doubles a result copies its terms, which frees the room reserved for more.
COPIED_TERMS = 1 << 22


@cache
def compiled_apply() -> Any:
    return entry(matrix.apply, matrix.APPLY, "apply")


@cache
def compiled_driver() -> Any:
    return entry(driver.solve, driver.SOLVE, "solve")


@cache
def _apply_address() -> int:
    return address_of(compiled_apply())


def _aligned(length: int) -> tuple[Vector, int]:
    """Uninitialised doubles that start on a cache line, and their address."""
    block = np.empty(length + CACHE_LINE // 8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(block.data))
    skip = -address % CACHE_LINE
    return block[skip // 8 : skip // 8 + length], address + skip


def _let_python_run() -> None:
    pass


class Workspace:
    def __init__(self, settings: Settings, objective: Objective, x0: Vector) -> None:
        method, search, options = settings.method, settings.search, settings.options
        self.n = n = x0.size
        self._layout = layout = settings.layout(n)
        self._owned: list[Any] = [settings, objective]  # whatever the records point to
        self._vectors, self._base = _aligned(layout.vectors * layout.stride)
        self._vectors[:n] = x0
        row_bytes = 8 * layout.stride
        rows = itertools.count(self._base, row_bytes)

        def vectors(*names: str) -> dict[str, int]:
            return dict(zip(names, rows, strict=False))

        start = vectors("x0")
        self.line = Line.record(
            n=n,
            objective=objective.address,
            cost=objective.cost,
            max_evaluations=settings.limit("max_evaluations"),
            **vectors("x", "g", "d", "trial_x", "trial_g", "best_x", "best_g"),
        )
        if not objective.address:
            self.line.python_objective = id(
                self._own(_python_objective(objective, self.line, self._reader()))
            )
        scratch_rows = self._base + DRIVER_VECTORS * row_bytes
        scratch = ctypes.addressof(self._own(Scratch.record(n=n, stride=layout.stride, rows=scratch_rows)))
        shared = {"scratch": scratch, **vectors("operand")}
        self.H, self._terms, self._tiles = self._matrix(
            method.matrices > 0, tracking=True, **shared, **vectors("Hg")
        )
        self.step = Step.record(
            n=n,
            scratch=scratch,
            numbers=self._numbers([0.0] * MEMORY_SLOTS),
            saved_vectors=scratch_rows + SCRATCH_VECTORS * row_bytes,
            saved_count=method.vectors,
            **vectors("s", "y", "Hy", "s_old", "y_old"),
        )
        if method.matrices > 1:
            self.step.B = ctypes.addressof(self._own(self._matrix(True, **shared))[0])
        affordable = 1 + WORK_BETWEEN_INTERRUPTS // (n + 100) ** (3 if method.squares else 2)
        self.run = driver.Run.record(
            n=n,
            H=ctypes.addressof(self.H),
            line=ctypes.addressof(self.line),
            step=ctypes.addressof(self.step),
            rule=method.address if method.matrices else 0,
            search=search.address,
            direction=method.direction_address,
            rule_options=self._numbers([o.encoded(options[name]) for name, o in method.options.items()]),
            search_options=self._numbers([o.encoded(options[name]) for name, o in search.options.items()]),
            gtol=options["gtol"],
            infinity_norm=options["norm"] == "inf",
            max_iterations=settings.limit("max_iterations"),
            unbounded_drop=options["unbounded_drop"],
            unit_first_step=options["first_step"] == "unit",
            initial_scaling=options["initial_scaling"],
            powell_restart=options["powell_restart"],
            retry_search=options["retry_search"],
            observer=id(_let_python_run),
            observer_period=min(affordable, ITERATIONS_BETWEEN_INTERRUPTS),
            **start,
        )
        self._solve = compiled_driver()

    def _own(self, thing: Any) -> Any:
        self._owned.append(thing)
        return thing

    def _numbers(self, values: list[float]) -> int:
        return self._own(array("d", values)).buffer_info()[0]

    def _matrix(self, stored: bool, **fields: Any) -> tuple[Any, Vector, Vector]:
        layout = self._layout
        capacity = layout.capacity if stored else 0
        tile_count = layout.tiles if stored else 0
        block, address = _aligned(tile_count + capacity * (layout.stride + 1))  # tiles, terms, coefficients
        terms_address = address + 8 * tile_count
        record = Matrix.record(
            n=self.n,
            size=layout.size,
            stride=layout.stride,
            tiles=address,
            terms=terms_address,
            coefficients=terms_address + 8 * capacity * layout.stride,
            capacity=capacity,
            first_fold_at=layout.first_fold_at,
            fold_at=layout.fold_at,
            product=_apply_address(),
            **fields,
        )
        return record, block[tile_count:], block[:tile_count]

    def _reader(self) -> Callable[[int], Vector]:
        # Not a bound method: a cycle through the workspace would hold its memory until a collection.
        vectors, base, n = self._vectors, self._base, self.n
        return lambda address: vectors[(address - base) // 8 :][:n]

    def vector(self, address: int) -> Vector:
        """A copy of the vector that a record points to."""
        return self._reader()(address).copy()

    def solve(self, repeats: int = 1, observer: Callable[[], None] | None = None) -> None:
        """Run from x0, `repeats` times over. `observer` is called after every iteration."""
        period = self.run.observer_period
        if observer is not None:
            self.run.observer, self.run.observer_period = id(observer), 1
        try:
            self._solve(ctypes.addressof(self.run), repeats)
        finally:
            self.run.observer, self.run.observer_period = id(_let_python_run), period

    def result(self) -> Result:
        """The outcome of the last solve. A large `hess_inv` shares the workspace's memory."""
        H, line = self.H, self.line
        terms = self._terms[: H.count * H.stride].reshape(H.count, H.stride)[:, : self.n]
        coefficients = self._terms[H.capacity * H.stride :][: H.count].copy()
        status, message = DESCRIPTIONS[line.outcome]
        return Result(
            x=self.vector(line.x),
            fun=line.f,
            jac=self.vector(line.g),
            nit=line.iteration,
            nfev=line.evaluations,
            status=status,
            message=message,
            hess_inv=InverseHessian(
                H.factor,
                self._tiles if H.dense else None,
                coefficients,
                terms.copy() if terms.size < COPIED_TERMS else terms,
            ),
            restarts=self.run.restarts,
            skipped=self.run.skipped,
        )


def _python_objective(
    objective: Objective, line: Any, vector_at: Callable[[int], Vector]
) -> Callable[[], None]:
    def evaluate() -> None:
        line.trial_f, vector_at(line.trial_g)[:] = objective.evaluate(vector_at(line.trial_x))

    return evaluate
