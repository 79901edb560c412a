"""Do an output folder's sweep again, and report each count that differs from its store."""

import argparse
from pathlib import Path

from harness.commands import flags

DIFFERENT = 1  # the exit status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the output folder of a sweep or a study")
    parser.add_argument(
        "--run-plugins",
        action="store_true",
        help="run the code in the folder; only for a folder that you trust",
    )
    flags.add_workers(parser)


def run(args: argparse.Namespace) -> int:
    from harness.sweep import Execution
    from harness.terminal import print_notes, print_table
    from harness.verification import Difference, read_claims, verify

    status = 0
    for claim in read_claims(args.folder, args.run_plugins):
        found = verify(claim, Execution(args.jobs, args.scheduler))
        if found.differences:
            status = DIFFERENT
            print_table(Difference._fields, found.differences)
            print(f"\n{claim.folder}: {found.differing_runs:,} of {found.runs:,} runs differ from the store.")
        else:
            f = (
                f"; f differs in {found.other_f:,} of them"
                if found.other_f
                else ", and so does f, to the last bit"
            )
            print(f"{claim.folder}: every count of the {found.runs:,} runs repeats{f}.")
        print_notes(found.notes)
    return status
