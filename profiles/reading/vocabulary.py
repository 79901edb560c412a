"""The words that people use for columns, outcomes and failed runs."""

import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def key(name: str) -> str:
    """A name without its case, spaces and punctuation: `CPU time`, `cpu_time` and `cpu-time` are one."""
    return re.sub(r"[\s_.\-#]+", "", unicodedata.normalize("NFKC", name).casefold()) or name


# Within a role, earlier groups take precedence: `name` is the problem only where no column is `problem`.
ROLE_NAMES = {
    "solver": (_words("solver solvername"), _words("method algorithm algo alg algname optimizer optimiser")),
    "problem": (
        _words("problem problems problemname prob pname testproblem testfunction"),
        _words("name instance function test testcase case benchmark"),
    ),
    "n": (_words("n nvar nvars dim dims dimension"), _words("size")),
    "start": (_words("start startingpoint x0"),),
    "status": (
        _words("status exit exitflag exitcode exitstatus termination retcode returncode outcome"),
        _words("success solved converged found ok failed"),
        _words("flag"),
    ),
    "f": (_words("f fval fx f(x) f* fopt fmin fun obj objective objval finalf"),),
}
METRIC_NAMES = {
    "iterations": _words("iterations iteration iter iters niter nit noi ni it numiter"),
    "evaluations": _words(
        "evaluations evals eval nf nfev nfe nof feval fevals nfeval nevalobj fcalls fgcnt functionevaluations"
    ),
    "cpu_time": _words("cputime cpu cpuseconds"),
    "time": _words("time runtime walltime elapsed elapsedtime seconds solvetime"),
    "cost": _words("cost"),
}
# Status columns whose very name says what 1 and 0 mean.
YES_NO_COLUMNS = ROLE_NAMES["status"][1]
ROW_NUMBERS = _words("# no nr id index row unnamed:0") | {""}
# A row of totals is named by some of the first, with any of the second.
SUMMARY_WORDS = _words(
    "total totals subtotal sum mean means average avg median geomean gmean std stdev sd min max minimum maximum "
    "percent percentage % ratio improvement solved failed failures wins"
)
SUMMARY_FILLERS = _words("grand overall geometric geo geom arithmetic shifted dev of all no number problems")

SUCCESS_WORDS = _words(
    "converged convergence success successful succeeded solved optimal ok pass passed c true yes "
    "firstorder solvesucceeded locallysolved"
)
YES, NO = _words("1 true t yes y wahr vrai"), _words("0 false f no n falsch faux")
_CAUSES = _words(
    "f ff fail fails failed failure diverged unsolved notconverged maxiterations maxiter maxevaluations "
    "maxeval maxtime linesearchfailed stalled nonfinite unbounded infeasible stopped timeout error crashed"
)
FAILURE_WORDS = _CAUSES | _words("d false no")

# What may stand in place of a number: blanks in lower case, marks by key.
BLANKS = _words("nan -nan +nan na n/a #n/a <na> none null missing") | {""}
MARKS = _CAUSES | _words("- -- --- * \N{EN DASH} \N{EM DASH} \N{MINUS SIGN} \N{INFINITY}")


def metric_of(name: str) -> str | None:
    """The usual cost that a column's name stands for; a unit, as in `time (s)`, is passed over."""
    bare = key(re.sub(r"\s*[(\[].*[)\]]$|_s(ec)?$", "", name))
    return next((metric for metric, names in METRIC_NAMES.items() if bare in names), None)


def unit_of(name: str) -> str:
    match = re.search(r"[(\[](.*)[)\]]$", name)
    unit = match[1].strip().casefold() if match else ""
    return "" if unit in ("s", "sec", "secs", "seconds") else unit


def has_role(name: str, role: str) -> bool:
    return any(key(name) in group for group in ROLE_NAMES[role])


def is_column_name(name: str) -> bool:
    return metric_of(name) is not None or any(has_role(name, role) for role in ROLE_NAMES)
