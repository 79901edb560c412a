"""Studies in the terminal, within 100 columns."""

import shutil
import textwrap
from collections.abc import Sequence

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from harness.studies.claims import PUBLISHED_ELSEWHERE
from harness.studies.reproduction import Reproduction
from harness.terminal import print_notes
from profiles.table_files import TextTable

WIDTH, NARROWEST = 100, 80


def _width() -> int:
    return max(NARROWEST, min(WIDTH, shutil.get_terminal_size((WIDTH, 0)).columns))


def _print_text(paragraphs: Sequence[str]) -> None:
    for paragraph in paragraphs:
        print(textwrap.fill(paragraph, _width(), subsequent_indent="  ", break_on_hyphens=False))


def _print_frame(frame: pd.DataFrame) -> None:
    """Headers wrap to their column's width. Of the cells only the widest prose wraps, never a figure."""
    text = TextTable.of(frame)
    widths = [
        max(map(len, [*name.split(), *(row[j] for row in text.rows)]))
        for j, name in enumerate(text.flat_header)
    ]
    prose = [j for j, numeric in enumerate(text.numeric) if not numeric]
    if prose and (excess := sum(widths) + 2 * (len(widths) - 1) - _width()) > 0:
        j = max(prose, key=widths.__getitem__)
        longest_word = max(len(word) for row in text.rows for word in row[j].split())
        widths[j] = max(widths[j] - excess, longest_word)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for name, numeric, width in zip(text.flat_header, text.numeric, widths, strict=True):
        header = textwrap.fill(name, width, break_on_hyphens=False)
        table.add_column(header, justify="right" if numeric else "left", width=width, overflow="fold")
    for row in text.rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False, width=sum(widths) + 2 * len(widths))
    with console.capture() as capture:
        console.print(table)
    print("", *(line.rstrip() for line in capture.get().splitlines()), sep="\n")


def _print_heading(title: str, rule: str) -> None:
    print(f"\n{title}\n{rule * len(title)}")


def print_study(done: Reproduction) -> None:
    """The claims come last, so that they are on the screen when the command ends."""
    prepared = done.prepared
    _print_heading(prepared.study.experiment.title, "=")
    for block in sorted(done.blocks, key=lambda block: block.name == "claims"):
        _print_heading(block.title, "-")
        _print_text(block.text)
        if block.table is not None:
            _print_frame(block.table)
        if block.footnotes:
            print()
            _print_text(block.footnotes)
    print()
    if prepared.departure:
        _print_text([prepared.departure])
    print_notes(done.notes)
    print(f"{done.runs:,} runs, {done.new:,} of them new. Report: {prepared.out / 'report.html'}", flush=True)


def print_overview(studies: Sequence[Reproduction]) -> None:
    tables = []
    for done in studies:
        claims = done.claims.rename(columns={PUBLISHED_ELSEWHERE: "Published"})
        name = done.prepared.study.name + ("*" if done.prepared.departure else "")
        judged = claims[claims["Verdict"] != ""]
        tables.append(judged.assign(Study=[name] + [""] * (len(judged) - 1)))
    columns = ["Study", "Claim", "Published", "Measured", "Verdict", "Published in interval"]
    _print_heading("All verdicts", "=")
    text = [
        "Figures are geometric means of ratios, or final values. A number after a verdict refers to a caveat "
        "under that study's claims, and (ours) marks a hypothesis that the paper does not make."
    ]
    if any(done.prepared.departure for done in studies):
        text.append("* Not run at the sizes of its protocol, so the published figures cover other instances.")
    _print_text(text)
    _print_frame(pd.concat(tables, ignore_index=True).reindex(columns=columns))
