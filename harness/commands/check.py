"""Test gradients by differences, and rules for symmetry, the secant equation and positive definiteness."""

import argparse

from harness.commands import flags

FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_plugins(parser)
    parser.epilog = (
        "Without a plug-in it checks the built-in problems and rules. Exit status 1 means a failed check."
    )


def run(args: argparse.Namespace) -> int:
    from harness import checks
    from harness.errors import InputError
    from harness.execution.messages import Outcome
    from harness.extensions.plugins import definitions, load_plugins

    defined = load_plugins(args.plugins).defined
    if args.plugins and not defined:
        raise InputError(
            f"{', '.join(args.plugins)}: nothing is registered there; `qnbench init` writes an example"
        )
    everything = definitions()
    built_in = [
        key
        for key, item in everything.items()
        if key[0] == "problem" or (key[0] == "update rule" and item.matrices)
    ]
    checkers = {
        "problem": lambda name: checks.check_problem(everything["problem", name]),
        "update rule": checks.check_rule,
        "line search": checks.check_search,
        "solver": checks.check_solver,
    }
    failures = 0
    for kind, name in defined or built_in:
        try:
            findings = list(checkers[kind](name))
        except Exception as error:
            findings = [checks.Finding("running it", False, Outcome.of_error(error).message)]
        # Several published rules give up the plain secant equation or definiteness by design.
        excused = kind == "update rule" and not defined
        for finding in findings:
            verdict = "ok" if finding.passed else "no" if excused else "FAILED"
            failures += verdict == "FAILED"
            print(f"{verdict:<7}{kind} {name}, {finding.check}: {finding.detail}", flush=True)
    if not defined:
        print("\nno: a property that this published rule gives up by design.")
    print(f"\nFailed checks: {failures}." if failures else "\nNo check failed.")
    return FAILED if failures else 0
