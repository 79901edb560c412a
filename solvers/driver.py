"""The one driver: direction, line search, update, until something ends the run.

In Nocedal and Wright's names, `line.x`, `line.g` and `line.d` are x_k, grad f_k and p_k; `step.s`, `step.y` and
`H` are s_k, y_k and H_k.
"""

import math

from numba import types

from solvers import outcomes
from solvers.line import ROUNDING, Line
from solvers.native.calls import call_python, caller
from solvers.native.compiling import internal
from solvers.native.structs import POINTER, Buffer, Struct, Vector, caster, pointer_to, view, writable
from solvers.step import Step
from solvers.storage.layout import DRIVER_VECTORS, NEVER
from solvers.storage.matrix import MAX_RANK, SCRATCH_VECTORS, TOO_MANY_TERMS, Matrix, call_apply
from solvers.vectors import assign, assign_sum, clear, dot, largest_magnitude, norm

RULE = types.void(Matrix.numba_type, Step.numba_type, POINTER)
SEARCH = types.float64(Line.numba_type, POINTER)
DIRECTION = types.boolean(Line.numba_type, Step.numba_type)
SOLVE = types.void(types.int64, types.int64)
_call_rule, _call_search, _call_direction = caller(RULE), caller(SEARCH), caller(DIRECTION)

EPSILON = 2.0**-52
STALL_PATIENCE = 5  # steps below the rounding of x, in a row, with no new low in the gradient norm
POWELL_THRESHOLD = 0.2
CREEP_LIMIT = 100 * ROUNDING  # of |f|: rises that each pass for rounding may add up to this, and no more


class Run(Struct):
    n: int
    vectors: Buffer  # x0, then room for all the others
    H: Matrix
    line: Line
    step: Step
    # Addresses of the method's parts; 0 where it has none.
    rule: int
    search: int
    direction: int
    rule_options: Buffer
    search_options: Buffer
    gtol: float
    infinity_norm: bool
    max_iterations: int
    unbounded_drop: float
    unit_first_step: bool
    initial_scaling: bool
    powell_restart: bool
    retry_search: bool
    observer: int  # the id of a Python function, called every `observer_period` iterations
    observer_period: int
    scaling_due: bool
    grad_norm: float
    restarts: int
    skipped: int


_run_at = caster(Run)


@internal
def _gradient_norm(run: Run) -> float:
    length = norm(run.line.g)
    # Squares underflow long before the gradient is zero.
    return largest_magnitude(run.line.g) if length == 0.0 or (run.infinity_norm and length > 0.0) else length


@internal
def _restart(run: Run) -> None:
    run.H.reset(1.0)
    run.step.direction_scale = 1.0
    clear(run.step.memory())


@internal
def _swap_in_trial(line: Line) -> None:
    line.x, line.trial_x = line.trial_x, line.x
    line.g, line.trial_g = line.trial_g, line.g
    line.f, line.trial_f, line.trial_step = line.trial_f, math.inf, 0.0


@internal
def _row(run: Run, k: int) -> Vector:
    return view(run.vectors, k * run.H.stride, run.n)


@internal
def _place_vectors(run: Run) -> None:
    H, line, step = run.H, run.line, run.step
    line.x, line.trial_x, line.best_x = _row(run, 1), _row(run, 2), _row(run, 3)
    line.g, line.trial_g, line.best_g = _row(run, 4), _row(run, 5), _row(run, 6)
    step.s, step.s_old, step.y, step.y_old = _row(run, 7), _row(run, 8), _row(run, 9), _row(run, 10)
    line.d, step.Hy, H.Hg, step.scratch.operand = _row(run, 11), _row(run, 12), _row(run, 13), _row(run, 14)
    step.scratch.rows = pointer_to(_row(run, DRIVER_VECTORS))
    step.saved_vectors = pointer_to(_row(run, DRIVER_VECTORS + SCRATCH_VECTORS))


@internal
def _start(run: Run) -> None:
    H, line, step = run.H, run.line, run.step
    _place_vectors(run)
    for padded in (line.g, line.trial_g, line.best_g, step.scratch.operand):
        clear(view(pointer_to(padded), run.n, H.size - run.n))
    clear(writable(step.s))
    clear(writable(step.y))
    for k in range(step.saved_count):
        clear(step.saved(k))
    line.iteration = line.evaluations = run.restarts = run.skipped = 0
    line.outcome, line.best_f, step.stop = outcomes.RUNNING, math.inf, False
    run.scaling_due = run.initial_scaling
    assign(writable(line.trial_x), 1.0, _row(run, 0))
    line.call_objective()
    _swap_in_trial(line)
    line.f_floor = line.f - run.unbounded_drop * max(1.0, abs(line.f))
    run.grad_norm = _gradient_norm(run)
    H.g = line.g
    _restart(run)


@internal
def _choose_direction(run: Run) -> bool:
    """Set a descent direction, and tell whether it came from H."""
    line, d = run.line, writable(run.line.d)
    from_matrix = not (run.direction and _call_direction(run.direction, (line, run.step)))
    if line.outcome != outcomes.RUNNING:
        return False
    if from_matrix:
        assign(d, -run.step.direction_scale, run.H.Hg)
    line.slope = dot(line.g, d)
    if not -math.inf < line.slope < 0.0:
        _restart(run)
        run.restarts += 1
        assign(d, -1.0, line.g)
        line.slope, from_matrix = dot(line.g, d), True
        if not -math.inf < line.slope < 0.0:
            line.outcome = outcomes.STALLED if line.slope == 0.0 else outcomes.NON_FINITE
    line.first_step = 1.0 if line.iteration or run.unit_first_step else min(1.0, 1.0 / norm(d))
    return from_matrix


@internal
def _search(run: Run) -> None:
    """Leave the accepted point as the line's trial, or set the outcome."""
    line = run.line
    alpha = _call_search(run.search, (line, run.search_options))
    if line.outcome == outcomes.RUNNING and not (alpha > 0.0 and line.trial_f < math.inf):
        line.outcome = outcomes.SEARCH_FAILED


@internal
def _accept(run: Run, from_matrix: bool) -> None:
    line, step = run.line, run.step
    step.s, step.s_old = step.s_old, step.s
    step.y, step.y_old = step.y_old, step.y
    step.alpha, step.f_old = line.trial_step, line.f
    assign(writable(step.s), step.alpha, line.d)
    assign_sum(writable(step.y), line.trial_g, -1.0, line.g)
    # B s = -alpha * direction_scale * g
    step.sBs = -(step.alpha**2) * step.direction_scale * line.slope if from_matrix else math.nan
    if line.f < line.best_f and line.trial_f - line.f > ROUNDING * abs(line.f):  # a non-monotone search
        line.best_f = line.f
        assign(writable(line.best_x), 1.0, line.x)
        assign(writable(line.best_g), 1.0, line.g)
    _swap_in_trial(line)
    line.iteration += 1
    step.iteration, step.x, step.f, step.g, step.g_old = line.iteration, line.x, line.f, line.g, line.trial_g
    run.H.g = line.g
    run.grad_norm = _gradient_norm(run)


@internal
def _is_full(H: Matrix) -> bool:
    return H.fold_at == NEVER and H.count + MAX_RANK > H.capacity


@internal
def _update(run: Run) -> None:
    H, step = run.H, run.step
    if run.powell_restart and abs(dot(step.g, step.g_old)) >= POWELL_THRESHOLD * dot(step.g, step.g):
        _restart(run)
        run.restarts += 1
        return
    if not run.rule:
        H.reset(1.0)
        return
    if _is_full(H):
        run.line.outcome = outcomes.OUT_OF_MEMORY
        return

    # The iteration's one pass over H gives H g, and H y follows from the previous one.
    H.Hg, step.Hy = step.Hy, H.Hg
    call_apply(H.product, (H, step.g, writable(H.Hg)))
    Hy, Hg = writable(step.Hy), H.Hg
    for i in range(run.n):
        Hy[i] = Hg[i] - Hy[i]

    if run.scaling_due and dot(step.s, step.y) > 0.0:
        gamma = dot(step.s, step.y) / dot(step.y, step.y)
        _restart(run)
        H.scale(gamma)
        assign(Hy, gamma, step.y)
        step.sBs = dot(step.s, step.s) / gamma
        run.scaling_due = False

    H.added, H.changed, H.was_reset = 0, False, False
    step.scratch.used, step.direction_scale = 0, 1.0
    _call_rule(run.rule, (H, step, run.rule_options))
    if H.added > MAX_RANK:  # even where this storage had room, since another might not
        raise ValueError(TOO_MANY_TERMS)
    run.restarts += H.was_reset
    run.skipped += not H.changed
    if step.stop:
        run.line.outcome = outcomes.STOPPED_BY_RULE


@internal
def _iterate(run: Run) -> None:
    line = run.line
    if not (math.isfinite(line.f) and math.isfinite(run.grad_norm)):
        line.outcome = outcomes.NON_FINITE
    least_scale = min(1.0, largest_magnitude(line.x))  # keeps the stall test alive as x tends to 0
    lowest_gradient, idle, creep = run.grad_norm, 0, 0.0
    retried_at = 0  # the first direction is -g already
    while line.outcome == outcomes.RUNNING and run.grad_norm > run.gtol:
        if line.iteration >= run.max_iterations:
            line.outcome = outcomes.MAX_ITERATIONS
            return
        from_matrix = _choose_direction(run)
        if line.outcome == outcomes.RUNNING:
            _search(run)
        if line.outcome == outcomes.SEARCH_FAILED and run.retry_search and line.iteration != retried_at:
            line.outcome, retried_at = outcomes.RUNNING, line.iteration
            _restart(run)
            run.restarts += 1
            continue
        if line.outcome != outcomes.RUNNING:
            return
        _accept(run, from_matrix)
        _update(run)

        if run.grad_norm < lowest_gradient:
            lowest_gradient, idle = run.grad_norm, 0
        elif largest_magnitude(run.step.s) > EPSILON * max(largest_magnitude(line.x), least_scale):
            idle = 0
        else:
            idle += 1
            if idle == STALL_PATIENCE:
                line.outcome = outcomes.STALLED
        # A wrong gradient would otherwise lead uphill for ever, in steps that are judged by their slopes.
        rise = line.f - run.step.f_old
        creep = max(0.0, creep + rise) if rise <= ROUNDING * abs(run.step.f_old) else 0.0
        if creep > CREEP_LIMIT * abs(line.f):
            line.outcome = outcomes.SEARCH_FAILED
        if line.iteration % run.observer_period == 0:
            call_python(run.observer)


@internal
def _finish(run: Run) -> None:
    """Short of convergence, move to the lowest point seen."""
    line = run.line
    if not math.isfinite(line.f):
        return
    line.set_trial_aside()
    if run.grad_norm > run.gtol and line.best_f < line.f:
        line.f = line.best_f
        line.x, line.best_x = line.best_x, line.x
        line.g, line.best_g = line.best_g, line.g
        run.grad_norm = _gradient_norm(run)
    if run.grad_norm <= run.gtol:
        line.outcome = outcomes.CONVERGED


def solve(address: int, repeats: int) -> None:
    run = _run_at(address)
    for _ in range(repeats):
        _start(run)
        _iterate(run)
        _finish(run)
