"""Examples of plug-ins. Keep what you need; test it with `qnbench check --plugin my_plugin.py`."""

import numpy as np

import harness
import solvers
import testset


@solvers.direction_rule("my-beta")
def my_beta(d, step, mu=1.0):
    g, g0 = step.g, step.g_old
    beta = (g @ g - mu * abs(g @ g0)) / (g0 @ g0)
    d[:] = -g + max(beta, 0.0) * d  # d holds the last direction; overwrite it with the next


@solvers.update_rule("my-update")
def my_update(H, step, psi=0.5):
    """BFGS after scaling H by (s'y / y'Hy)^psi."""
    s, y, Hy = step.s, step.y, step.Hy
    sy, yHy = s @ y, y @ Hy
    if sy <= 0 or yHy <= 0:
        return  # leaving H alone counts as a skipped update
    xi = (sy / yHy) ** psi
    H.scale(xi)
    H.add(-xi / yHy, Hy)  # H.add(c, u) adds c u u'
    H.add(xi * yHy, s / sy - Hy / yHy)
    H.add(1 / sy, s)


@testset.problem("my-valley", start=lambda n: np.full(n, 2.0), minimum=0.0)
def my_valley(x, g):
    """Fill the gradient g in place and return f."""
    weights = np.arange(1, x.size + 1)
    g[:] = weights * np.sinh(x)
    return np.sum(weights * (np.cosh(x) - 1))


@solvers.line_search("my-backtracking")
def my_backtracking(line, shrink=0.25):
    """Shrink the step until f falls enough; use it with line_search = "my-backtracking"."""
    alpha = line.first_step
    for _ in range(50):
        if line.value(alpha) <= 1e-4 * alpha * line.slope:
            return alpha
        alpha *= shrink
    return 0.0  # no step was found


@harness.solver("my-solver")
def my_solver(fun, x0):
    """Barzilai and Borwein's gradient method, as a whole solver in plain Python."""
    x, (_, g) = x0, fun(x0)
    alpha = 1 / max(np.linalg.norm(g), 1)
    while np.linalg.norm(g) > fun.gtol:
        s = -alpha * g
        _, g_new = fun(x + s)
        x, g, y = x + s, g_new, g_new - g
        fun.iteration(x)  # optional: has the iterations counted
        alpha = s @ y / (y @ y) if s @ y > 0 else 2 * alpha
    return x
