"""Run solvers over problems, and draw their profiles."""

import argparse
from pathlib import Path

from harness.commands import flags

OVERRIDES = ("solvers", "problems", "exclude", "dims", "starts", "plugins", "timeout", *flags.STOPPING)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "experiment", nargs="?", type=Path, metavar="EXPERIMENT.toml", help="flags override it"
    )
    flags.add_solvers(parser)
    for name, metavar, words in (
        ("problems", "a,b,SET", "problems and sets (modarres)"),
        ("exclude", "a,b,SET", "problems and sets to leave out"),
        ("starts", "a,b", "standard (the default), x10, x100, perturbed-SEED"),
    ):
        parser.add_argument(f"--{name}", type=flags.names, action="extend", metavar=metavar, help=words)
    flags.add_plugins(parser)
    flags.add_stopping(parser)
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="a hard limit on each run")
    flags.add_sweeping(parser)
    parser.add_argument(
        "--dry-run", action="store_true", help="show the plan and its memory need; run nothing"
    )


def run(args: argparse.Namespace) -> int:
    from harness.errors import InputError
    from harness.experiments.plan import make_plan
    from harness.experiments.schema import Experiment, overridden, read_experiment
    from harness.results import run_sweep
    from harness.summaries import print_plan, print_results
    from harness.sweep import Execution

    if (stray := args.experiment) and not stray.suffix and not stray.exists():
        raise InputError(f"there is no experiment file {stray}; a list takes commas, as in --dims 10,100")
    experiment = read_experiment(args.experiment) if args.experiment else Experiment()
    plan = make_plan(overridden(experiment, {key: getattr(args, key) for key in OVERRIDES}))
    out = args.out or Path("results", args.experiment.stem if args.experiment else "run")
    execution = Execution(args.jobs, args.scheduler, args.retry, args.command_line)
    if args.dry_run:
        print_plan(plan, out, execution)
        return 0
    with run_sweep(plan, out, execution) as results:
        results.write_sweep_report(out, plan)
    print_results(results, out)
    return 0
