"""report.html, and the figures beside it."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from types import MappingProxyType
from typing import Any

import pandas as pd

from profiles import tables
from profiles.analysis import Analysis
from profiles.drawing.charts import profile_chart
from profiles.drawing.model import Chart
from profiles.drawing.saving import save_chart
from profiles.files import StrPath, slug, suffixed, write_text
from profiles.report import verdict
from profiles.report.data import MOST_LIVE_RUNS, live_data
from profiles.runs import metric_label
from profiles.table_files import TextTable

_SECTION_METRICS = ("iterations", "cpu_time")
_SWEEP_FORMATS = ("png", "pdf")


@dataclass(frozen=True, eq=False)
class Section:
    """A block of a report: plain-text paragraphs, a ready-formatted table, and profiles of `runs`.

    The profiles, by iterations and CPU time, are also saved as `TITLE-iterations` and `TITLE-cpu-time`.
    """

    title: str
    text: Sequence[str] = ()
    table: pd.DataFrame | None = None
    runs: pd.DataFrame | None = None


@dataclass(frozen=True)
class Picture:
    description: str
    png: str  # base64


def save_picture(chart: Chart, stem: Path, formats: Sequence[str], description: str) -> Picture:
    """Save a chart in `formats`, and in any case as the PNG that the report embeds."""
    save_chart(chart, [suffixed(stem, kind) for kind in dict.fromkeys(["png", *formats])])
    return Picture(description, b64encode(suffixed(stem, "png").read_bytes()).decode())


def save_profiles(
    analysis: Analysis, out: Path, prefix: str, formats: Sequence[str], taken: set[str]
) -> dict[str, Picture]:
    pictures = {}
    for metric in analysis.metrics:
        curves = analysis.profile(metric)
        chart = profile_chart(curves, bands=analysis.bands, seed=analysis.seed, limit=analysis.max_ratio)
        stem = out / slug(f"{prefix[:45]} {metric}", taken)
        pictures[metric] = save_picture(
            chart, stem, formats, f"Performance profile by {metric_label(metric)}"
        )
    return pictures


@dataclass(frozen=True)
class Findings:
    """The verdict and the tables of an analysis; tables are keyed by the stem of their files."""

    verdict: list[str]
    tables: dict[str, tables.Table]

    @classmethod
    def of(cls, analysis: Analysis) -> "Findings":
        sentences = [verdict.robustness(analysis)]
        found = {"summary": tables.summary_table(analysis), "failures": tables.failure_table(analysis)}
        for metric in analysis.metrics:
            if comparisons := analysis.comparisons(metric):
                sentences.append(verdict.efficiency(analysis, metric, comparisons))
            found[f"ratios {metric}"] = tables.ratio_table(analysis, metric, comparisons)
            found[f"pairs {metric}"] = tables.pair_table(analysis, metric)
            found[f"sizes {metric}"] = tables.size_table(analysis, metric)
        return cls(sentences, {name: table for name, table in found.items() if table})


def write_page(
    analysis: Analysis,
    findings: Findings,
    out: Path,
    *,
    title: str,
    profiles: Mapping[str, Picture],
    provenance: Mapping[str, str],
    notes: Sequence[str],
    sections: Sequence[Mapping[str, Any]] = (),
    pictures: Sequence[Picture] = (),
    reading: Sequence[str] = (),
) -> None:
    import jinja2

    def asset(name: str) -> str:
        return files("profiles.report").joinpath(name).read_text(encoding="utf-8")

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    page = environment.from_string(asset("report.html.jinja")).render(
        title=title,
        notes=notes,
        sections=sections,
        findings=findings,
        analysis=analysis,
        profiles=profiles,
        pictures=pictures,
        provenance=provenance,
        reading=reading,
        data=live_data(analysis),
        most_live_runs=MOST_LIVE_RUNS,
        as_text=TextTable.of,
        label=metric_label,
        asset=asset,
    )
    write_text(out / "report.html", page)


def write_report(
    runs: pd.DataFrame,
    out: StrPath,
    *,
    title: str,
    sections: Sequence[Section] = (),
    provenance: Mapping[str, str] = MappingProxyType({}),
    notes: Sequence[str] = (),
) -> None:
    """Write report.html, and profile-iterations, -evaluations and -cpu-time as PNG and PDF, into `out`.

    `notes` stand under the title and `sections` come next. `provenance` closes the page; its `command`
    is shown as the way to make the report again.
    """
    analysis, folder, taken = Analysis.of_sweep(runs), Path(out), set[str]()
    profiles = save_profiles(analysis, folder, "profile", _SWEEP_FORMATS, taken)
    blocks, palette = [], analysis.style_order
    for section in sections:
        pictures: dict[str, Picture] = {}
        if section.runs is not None and len(section.runs):
            subset = Analysis.of_sweep(section.runs)
            metrics = [metric for metric in subset.metrics if metric in _SECTION_METRICS]
            subset = replace(subset, metrics=metrics, palette=palette)
            palette = subset.style_order
            pictures = save_profiles(subset, folder, section.title, _SWEEP_FORMATS, taken)
        text = [section.text] if isinstance(section.text, str) else section.text
        blocks.append(
            {"title": section.title, "text": text, "table": section.table, "pictures": pictures.values()}
        )
    findings = Findings.of(analysis)
    write_page(
        analysis,
        findings,
        folder,
        title=title,
        profiles=profiles,
        provenance=provenance,
        notes=notes,
        sections=blocks,
    )
