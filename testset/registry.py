"""Find problems and sets by name."""

from testset import s2mpj
from testset.families import BUILTIN
from testset.model import Instance, Problem
from testset.named_sets import SETS
from testset.spelling import suggestion

_problems = dict(BUILTIN)


def get(name: str, n: int | None = None) -> Instance:
    """The named problem with n variables; by default its fixed size, or the admissible size nearest to 12."""
    return lookup(name).instance(n)


def lookup(name: str) -> Problem:
    """The named problem: built in, registered by a user, or `s2mpj:NAME`."""
    if name in _problems:
        return _problems[name]
    if not isinstance(name, str):
        raise ValueError(f"a problem's name must be text, such as 'ext-rosenbrock', not {name!r}")
    if name.startswith(s2mpj.PREFIX):
        return s2mpj.lookup(name)
    if name in SETS or name == s2mpj.SET:
        raise ValueError(f"{name!r} is a set, not a problem; name one of its members")
    raise ValueError(f"unknown problem {name!r}; {suggestion(name, _problems)}")


def problems() -> dict[str, Problem]:
    """The built-in problems and those that users have registered, by name."""
    return dict(_problems)


def sets() -> dict[str, tuple[str, ...]]:
    """The names in each set of built-in problems."""
    return dict(SETS)


def members(set_name: str) -> tuple[str, ...]:
    """The names in one of `sets()`, or in the set `s2mpj`."""
    if set_name == s2mpj.SET:
        return s2mpj.members()
    if set_name not in SETS:
        raise ValueError(f"unknown set {set_name!r}; {suggestion(str(set_name), [*SETS, s2mpj.SET])}")
    return SETS[set_name]


def register(problem: Problem) -> None:
    """Add a user's problem, replacing an earlier one of the same name."""
    check_name(problem.name)
    _problems[problem.name] = problem


def check_name(name: str) -> None:
    """Refuse a name that is taken, or could not be given in a comma-separated list."""
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"a problem needs a name, such as 'my-bowl', not {name!r}")
    if "," in name or name != name.strip() or not name.isprintable():
        raise ValueError(
            f"problem name {name!r} must have no comma, control character or space at either end"
        )
    if name in BUILTIN or name.startswith(s2mpj.PREFIX):
        raise ValueError(f"{name!r} is reserved for a built-in problem; choose another name")
    if name in SETS or name == s2mpj.SET:
        raise ValueError(f"{name!r} is reserved for a set of problems; choose another name")
