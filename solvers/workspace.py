"""All the memory of one run, allocated once, and the way into the compiled driver."""

import ctypes
from array import array
from collections.abc import Callable
from functools import cache, lru_cache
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
from solvers.storage.layout import Layout
from solvers.storage.matrix import Matrix, Scratch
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


@lru_cache(maxsize=256)
def _blueprint(settings: Settings, n: int) -> tuple[Layout, Any, Any]:
    """What all runs with these settings share: the layout, a Run record to copy, the options that it points to.

    Building these afresh would take longer than a small solve.
    """
    method, search, options = settings.method, settings.search, settings.options
    layout = settings.layout(n)
    encoded = [
        array("d", [option.encoded(options[name]) for name, option in part.options.items()])
        for part in (method, search)
    ]
    affordable = 1 + WORK_BETWEEN_INTERRUPTS // (n + 100) ** (3 if method.squares else 2)
    run = driver.Run.record(
        n=n,
        rule=method.address if method.matrices else 0,
        search=search.address,
        direction=method.direction_address,
        rule_options=encoded[0].buffer_info()[0],
        search_options=encoded[1].buffer_info()[0],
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
    )
    return layout, run, encoded


class Workspace:
    def __init__(self, settings: Settings, objective: Objective, x0: Vector) -> None:
        self.n = n = x0.size
        method = settings.method
        layout, blank_run, options = _blueprint(settings, n)
        self._vectors, self._base = _aligned(layout.vectors * layout.stride)
        self._vectors[:n] = x0
        self._scratch = Scratch.record(n, layout.stride)
        memory = array("d", bytes(8 * MEMORY_SLOTS))
        self._owned: list[Any] = [settings, objective, options, memory]  # whatever the records point to

        self.H, self._terms, self._tiles = self._matrix(layout, method.matrices > 0)
        self.H.tracking = True
        self.line = line = Line.record(n)
        line.objective, line.cost = objective.address, objective.cost
        line.max_evaluations = settings.limit("max_evaluations")
        if not objective.address:
            line.python_objective = id(self._own(_python_objective(objective, line, self._reader())))
        self.step = step = Step.record(n)
        step.scratch, step.numbers, step.saved_count = self.H.scratch, memory.buffer_info()[0], method.vectors
        if method.matrices > 1:
            step.B = ctypes.addressof(self._own(self._matrix(layout, True))[0])
        self.run = run = driver.Run.record.from_buffer_copy(blank_run)
        run.vectors = self._base
        run.H, run.line, run.step = ctypes.addressof(self.H), ctypes.addressof(line), ctypes.addressof(step)
        self._solve = compiled_driver()

    def _own(self, thing: Any) -> Any:
        self._owned.append(thing)
        return thing

    def _matrix(self, layout: Layout, stored: bool) -> tuple[Any, Vector, Vector]:
        capacity, tile_count = (layout.capacity, layout.tiles) if stored else (0, 0)
        block, address = _aligned(tile_count + capacity * (layout.stride + 1))  # tiles, terms, coefficients
        H = Matrix.record(self.n, layout.size, layout.stride)
        H.tiles, H.terms = address, address + 8 * tile_count
        H.coefficients = address + 8 * (tile_count + capacity * layout.stride)
        H.capacity, H.fold_at = capacity, layout.fold_at
        H.scratch, H.product = ctypes.addressof(self._scratch), _apply_address()
        return H, block[tile_count:], block[:tile_count]

    def _reader(self) -> Callable[[int], Vector]:
        # Not a bound method: a cycle through the workspace would hold its memory until a collection.
        vectors, base, n = self._vectors, self._base, self.n
        return lambda address: vectors[(address - base) // 8 :][:n]

    def vector(self, address: int) -> Vector:
        """A copy of the vector that a record points to."""
        start = (address - self._base) // 8
        return self._vectors[start : start + self.n].copy()

    def solve(self, repeats: int = 1, observer: Callable[[], None] | None = None) -> None:
        """Run from x0, `repeats` times over. `observer` is called after every iteration."""
        if observer is None:
            self._solve(ctypes.addressof(self.run), repeats)
            return
        period = self.run.observer_period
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
