"""`minimize`, and the same as a method of `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from solvers.objective import as_objective, starting_point
from solvers.outcomes import STOPPED_BY_CALLBACK
from solvers.result import Iterate, Result
from solvers.settings import configure
from solvers.workspace import Workspace

# SciPy's BFGS has the same numbers for 0 to 3, and 99 for a callback's StopIteration.
SCIPY_STATUSES = {
    "converged": 0,
    "max-iterations": 1,
    "max-evaluations": 1,
    "line-search-failed": 2,
    "stalled": 2,
    "non-finite": 3,
    "unbounded": 4,
    "stopped": 99,
}
SCIPY_OPTION_NAMES = {"maxiter": "max_iterations", "maxfun": "max_evaluations", "maxfev": "max_evaluations"}


def _wants_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        return False


def _observer(workspace: Workspace, callback: Callable[..., Any]) -> Callable[[], None]:
    wants_result, line = _wants_result(callback), workspace.line

    def observe() -> None:
        x = workspace.vector(line.x)
        try:
            if wants_result:
                counts = line.iteration, line.evaluations, workspace.run.restarts
                callback(intermediate_result=Iterate(x, line.f, workspace.vector(line.g), *counts))
            else:
                callback(x)
        except StopIteration:
            line.outcome = STOPPED_BY_CALLBACK

    return observe


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    method: str | None = None,
    *,
    jac: bool | str | Callable[..., Any] | None = None,
    args: tuple[Any, ...] = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Result:
    """Minimise `fun` from `x0`.

    `fun` is a test-set instance, which runs compiled throughout, or any callable `fun(x, *args)`. As in SciPy,
    `jac=True` means that it returns (f, g), a callable gives the gradient, and None, "2-point", "3-point" or
    "cs" takes finite differences. After each iteration `callback` gets x, or an object with `x`, `fun`, `jac`,
    `nit`, `nfev` and `restarts` if its argument is named `intermediate_result`; it may raise StopIteration.

    Options: `gtol`, `norm`, `max_iterations`, `max_evaluations`, `line_search`, `storage`, `memory_mb`,
    `initial_scaling`, `powell_restart`, `retry_search`, `first_step`, `unbounded_drop`, and those of the method
    and the search.
    """
    settings = configure(method, options)
    start = starting_point(x0)
    objective = as_objective(fun, jac, args if isinstance(args, tuple) else (args,), start.size)
    workspace = Workspace(settings, objective, start)
    workspace.solve(observer=None if callback is None else _observer(workspace, callback))
    return workspace.result()


def scipy_method(method: str | None = None, **options: Any) -> Callable[..., Any]:
    """One of our methods, to pass as `method=` to `scipy.optimize.minimize`.

    SciPy's `tol` sets `gtol`. Its `options` take our names, and `maxiter`, `maxfun` and `disp`.
    """
    from scipy.optimize import OptimizeResult

    configure(method, options)

    def solver(
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: tuple[Any, ...] = (),
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        tol: float | None = None,
        disp: bool = False,
        **given: Any,
    ) -> Any:
        if bounds is not None or constraints:
            raise ValueError(
                f"{method or 'the method'} is for unconstrained problems; it takes no bounds or constraints"
            )
        if hess is not None or hessp is not None:
            warnings.warn(
                f"{method or 'the method'} does not use hess or hessp", RuntimeWarning, stacklevel=3
            )
        renamed = {SCIPY_OPTION_NAMES.get(name, name): value for name, value in given.items()}
        chosen = options | ({} if tol is None else {"gtol": tol}) | renamed

        def translate(intermediate_result: Iterate) -> None:
            assert callback is not None
            callback(intermediate_result=OptimizeResult(vars(intermediate_result)))

        watcher = translate if callback is not None and _wants_result(callback) else callback
        result = minimize(fun, x0, method, jac=jac, args=args, callback=watcher, **chosen)
        message = f"{result.status}: {result.message}"
        if disp:
            print(f"{message}; f = {result.fun:g}, {result.nit} iterations, {result.nfev} evaluations")
        extras = {"status": SCIPY_STATUSES[result.status], "message": message, "success": result.success}
        return OptimizeResult(vars(result) | extras, njev=result.g_evaluations)

    return solver
