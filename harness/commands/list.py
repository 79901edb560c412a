"""List the solvers, problems, sets or studies."""

import argparse

from harness.commands import flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("what", choices=("solvers", "problems", "sets", "studies"))
    flags.add_plugins(parser)


def run(args: argparse.Namespace) -> int:
    from harness import listings
    from harness.extensions.plugins import load_plugins

    load_plugins(args.plugins)
    getattr(listings, f"print_{args.what}")()
    return 0
