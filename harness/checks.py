"""Conformance checks that users can run on their own problems, rules, searches and solvers."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import solvers
import testset
from harness.experiments.instances import check_users_start
from harness.experiments.specs import resolve_solvers
from harness.experiments.starts import starting_point
from harness.single import solve_once
from harness.stopping import StoppingRule
from testset.toolkit import DEFAULT_N, Vector

EPSILON = float(np.finfo(float).eps)
GRADIENT_TOLERANCE = 1e-5
DIFFERENCE_STEPS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)  # one of them suits the function's scale
MOST_COMPONENTS = 200
MATRIX_TOLERANCE = 1e-7
UPDATES = 6


class Finding(NamedTuple):
    check: str
    passed: bool
    detail: str


def _component_error(instance: testset.Instance, x: Vector, g: Vector, i: int) -> tuple[float, float]:
    """The relative error of g[i] beyond what rounding explains, and the difference nearest to it."""
    candidates = []
    for step in DIFFERENCE_STEPS:
        shift = np.zeros(x.size)
        shift[i] = h = step * max(1.0, abs(x[i]))
        ahead, behind = instance(x + shift)[0], instance(x - shift)[0]
        difference = (ahead - behind) / (2 * h)
        if np.isfinite(difference):
            noise = 10 * EPSILON * max(abs(ahead), abs(behind)) / h
            scale = max(abs(g[i]), abs(difference), 1e-4 * np.abs(g).max(), 1e-300)
            candidates.append(
                (max(abs(difference - g[i]) - noise, 0.0) / scale, abs(difference - g[i]), difference)
            )
    if not candidates:
        return 0.0, np.nan
    return min(error for error, _, _ in candidates), min(candidates, key=lambda c: c[1])[2]


def check_problem(problem: testset.Problem) -> Iterator[Finding]:
    """Central differences at the start and at two points near it, at an even size and an odd one."""
    worst = -1.0, ""
    for n in {problem.sizes.nearest(size) for size in (DEFAULT_N, 7)}:
        check_users_start(problem, n)
        instance = problem.instance(n)
        for start in ("standard", "perturbed-1", "perturbed-2"):
            x = starting_point(instance, start, 0.1)
            f, g = instance(x)
            if not (np.isfinite(f) and np.isfinite(g).all()):
                if start == "standard":
                    yield Finding("gradient", False, f"f or g is not finite at the start, n = {n}")
                    return
                continue
            for i in np.unique(np.linspace(0, n - 1, MOST_COMPONENTS).round().astype(int)):
                error, difference = _component_error(instance, x, g, i)
                where = f"g[{i}] = {g[i]:.8g}, differences give {difference:.8g} ({start} start, n = {n})"
                worst = max(worst, (error, where), key=lambda found: found[0])
    yield Finding(
        "gradient", worst[0] <= GRADIENT_TOLERANCE, f"worst relative error {worst[0]:.1e}: {worst[1]}"
    )
    if instance.note:
        yield Finding("speed", True, instance.note)


def _quadratic(n: int = 10) -> tuple[Callable[[Vector], tuple[float, Vector]], Vector]:
    """Eigenvalues on both sides of 1, so that H = I is neither too large nor too small throughout."""
    generator = np.random.default_rng(0)
    basis = np.linalg.qr(generator.normal(size=(n, n)))[0]
    A = (basis * np.geomspace(0.05, 20, n)) @ basis.T
    return lambda x: (0.5 * x @ A @ x, A @ x), generator.normal(size=n)


def check_rule(name: str) -> Iterator[Finding]:
    """The first updates on a convex quadratic, where most modified secant equations are the plain one."""
    fun, x0 = _quadratic()
    states = [solvers.minimize(fun, x0, name, jac=True, gtol=0, max_iterations=k) for k in range(UPDATES + 1)]
    updates = [(a, b) for a, b in pairwise(states) if b.nit > a.nit and b.skipped == a.skipped]
    matrices = [state.hess_inv @ np.eye(x0.size) for _, state in updates]
    if not updates or not np.isfinite(matrices).all():
        yield Finding("update", False, "H is not finite" if updates else "the rule never changed H")
        return
    asymmetry = max(np.abs(H - H.T).max() / max(np.abs(H).max(), 1e-300) for H in matrices)
    yield Finding("symmetry", asymmetry <= MATRIX_TOLERANCE, f"worst |H - H'|/|H| = {asymmetry:.1e}")
    residual = max(
        np.linalg.norm(H @ (b.jac - a.jac) - (b.x - a.x)) / np.linalg.norm(b.x - a.x)
        for H, (a, b) in zip(matrices, updates, strict=True)
    )
    yield Finding(
        "secant equation", bool(residual <= MATRIX_TOLERANCE), f"worst |H y - s|/|s| = {residual:.1e}"
    )
    least = min(np.linalg.eigvalsh(H)[0] for H in matrices)
    yield Finding(
        "positive definiteness", least > 0, f"least eigenvalue {least:.3g} in {len(updates)} updates"
    )


def check_solver(spec: str) -> Iterator[Finding]:
    (solver,) = resolve_solvers([spec], {})
    outcome = solve_once(solver, testset.get("perturbed-quadratic", 4), StoppingRule())
    detail = outcome.message or f"converged in {outcome.evaluations} evaluations"
    yield Finding("easy problem", outcome.status == "converged", detail)


def check_search(name: str) -> Iterator[Finding]:
    return check_solver(f"bfgs:line_search={name}")
