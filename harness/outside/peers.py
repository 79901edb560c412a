"""Other people's solvers. Their own tolerances and caps are switched off, so that ours end the run."""

import warnings
from typing import Any

from harness.outside.counting import CountedObjective
from solvers.toolkit import ROUNDING
from testset.toolkit import Vector

NO_CAP = 2**31 - 1
NO_TOLERANCE = 1e-300  # zero would select NLopt's defaults


def _scipy(fun: CountedObjective, x0: Vector, method: str, **options: Any) -> Vector:
    from scipy.optimize import minimize

    fun.begin(x0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # failed searches and overflows are results here
        options |= {"gtol": 0.0, "maxiter": NO_CAP}
        result = minimize(fun, x0, jac=True, method=method, callback=fun.iteration, options=options)
    # L-BFGS-B reports success once f stops falling.
    status = {0: "stalled", 3: "non-finite"}.get(result.status, "line-search-failed")
    return fun.give_up(status, f"SciPy: {result.message}")


def scipy_bfgs(fun: CountedObjective, x0: Vector) -> Vector:
    """SciPy's BFGS."""
    return _scipy(fun, x0, "BFGS")


def scipy_lbfgsb(fun: CountedObjective, x0: Vector, memory: int = 10) -> Vector:
    """SciPy's L-BFGS-B."""
    return _scipy(fun, x0, "L-BFGS-B", maxcor=memory, ftol=0.0, maxfun=NO_CAP)


def scipy_cg(fun: CountedObjective, x0: Vector) -> Vector:
    """SciPy's Polak-Ribière conjugate gradients."""
    return _scipy(fun, x0, "CG")


def cg_descent(fun: CountedObjective, x0: Vector, memory: int = 11) -> Vector:
    """Hager and Zhang's CG_DESCENT, through pycgdescent."""
    import pycgdescent

    def both(g: Vector, x: Vector) -> float:
        f, g[:] = fun(x)
        return f

    def gradient(g: Vector, x: Vector) -> None:
        both(g, x)

    def after_step(info: Any) -> int:
        if info.it > 0:
            fun.iteration(info.x)
        return 1

    fun.begin(x0)
    result = pycgdescent.minimize(
        lambda x: fun(x)[0],
        x0,
        jac=gradient,
        funjac=both,
        tol=0.0,
        callback=after_step,
        options={"memory": memory},
    )
    if result.success:  # a gradient of exactly zero ends it before the callback hears of the last step
        fun.iteration(result.x)
    return fun.give_up("line-search-failed", f"CG_DESCENT: {result.message}")


def nlopt_lbfgs(fun: CountedObjective, x0: Vector, memory: int = 10) -> Vector:
    """NLopt's L-BFGS. It reports no iterations, so the gradient is tested at each new lowest point."""
    import nlopt

    lowest = [float("inf")]
    raised: list[BaseException] = []

    def evaluate(x: Vector, g: Vector) -> float:
        f, gradient = fun(x)
        if g.size:
            g[:] = gradient
        if f <= lowest[0] + ROUNDING * abs(f):
            lowest[0] = f
            fun.stop_if_converged(x)
        return f

    def objective(x: Vector, g: Vector) -> float:
        try:
            return evaluate(x, g)
        except BaseException as error:  # NLopt may put a failure of its own in the place of this one
            raised.append(error)
            optimiser.force_stop()
            return float("nan")

    fun.begin(x0, counts_iterations=False)
    optimiser = nlopt.opt(nlopt.LD_LBFGS, x0.size)
    optimiser.set_min_objective(objective)
    optimiser.set_vector_storage(memory)
    optimiser.set_param("tolg", NO_TOLERANCE)
    optimiser.set_ftol_rel(NO_TOLERANCE)
    optimiser.set_xtol_rel(NO_TOLERANCE)
    try:
        optimiser.optimize(x0)
        status = "stalled"
    except (nlopt.ForcedStop, nlopt.RoundoffLimited, nlopt.runtime_error, RuntimeError):
        status = "line-search-failed"
    if raised:
        raise raised[0]
    return fun.give_up(status, f"NLopt returned code {optimiser.last_optimize_result()}")
