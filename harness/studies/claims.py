"""The table of a study's claims, and the same verdicts under the choices that the paper leaves open."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import profiles
from harness.studies.catalogue import Claim
from harness.studies.evidence import Block, Evidence
from harness.studies.verdicts import RULE, Judgement, judge_cheaper, judge_growth
from profiles.comparison import TIMING_NOISE
from profiles.runs import metric_label
from profiles.tables import MISSING, ratio_text

SOLVED = "Solved gives the instances solved by the method and by its baseline."
PUBLISHED_ELSEWHERE = "Published (other sizes)"
_TIMING = (
    f"CPU times vary between sweeps, so their interval must clear 1 by a factor of {TIMING_NOISE}; "
    "a verdict near that edge may still change."
)
_GROWTH = (
    "For a gain that grows with n, the figure is the factor by which the ratio changes when n grows tenfold, "
    "fitted within each problem."
)


class Caveats:
    """Footnotes to verdicts, numbered as they first occur."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def marked(self, verdict: str, *caveats: str) -> str:
        numbers = [self._numbers.setdefault(text, len(self._numbers) + 1) for text in caveats if text]
        return f"{verdict} ({','.join(map(str, sorted(numbers)))})" if numbers else verdict

    def notes(self) -> list[str]:
        return [f"({number}) {text[0].upper()}{text[1:]}." for text, number in self._numbers.items()]


def interval(judgement: Judgement) -> str:
    low, high = judgement.low, judgement.high
    return MISSING if np.isnan(low) else f"{ratio_text(low)} to {ratio_text(high)}"


def _solved(judgement: Judgement) -> str:
    return f"{judgement.comparison.solved}, {judgement.comparison.baseline_solved}"


def _wording(claim: Claim) -> str:
    solver, baseline = claim.pair
    cost = metric_label(claim.metric)
    if claim.kind == "growth":
        return f"the gain in {cost} grows with n"
    return f"{solver} needs {'less' if claim.metric == 'cpu_time' else 'fewer'} {cost} than {baseline}"


def _published_ratio(claim: Claim, evidence: Evidence) -> float | None:
    table = evidence.published_costs
    if claim.geometric_mean is None and claim.kind == "cheaper" and table is not None:
        return profiles.compare(table, claim.pair[0], claim.pair[1], claim.metric).geometric_mean
    return claim.geometric_mean


def _in_interval(published: float | None, judgement: Judgement, evidence: Evidence) -> str:
    if published is None:
        return ""
    if evidence.departure or np.isnan(judgement.low):
        return MISSING
    return "yes" if judgement.low <= published <= judgement.high else "no"


def _reversals(claim: Claim, judgement: Judgement, evidence: Evidence) -> str:
    """Names the settings under which the verdict is another, so that it is never read without them."""
    if claim.kind != "cheaper" or claim.pair not in evidence.study.about.sensitivity:
        return ""
    others: dict[str, list[str]] = {}
    for setting, (solver, baseline) in evidence.variants(claim.pair).items():
        verdict = judge_cheaper(evidence.runs, solver, baseline, claim.metric).verdict
        if verdict != judgement.verdict:
            others.setdefault(verdict, []).append(setting)
    changes = "; ".join(f"{verdict} with {' or '.join(settings)}" for verdict, settings in others.items())
    return changes and f"under other settings the verdict differs: {changes}"


def _claim_rows(claim: Claim, evidence: Evidence, caveats: Caveats) -> Iterator[dict[str, str]]:
    judge = judge_growth if claim.kind == "growth" else judge_cheaper
    judgement = judge(evidence.runs, claim.pair[0], claim.pair[1], claim.metric)
    published = _published_ratio(claim, evidence)
    yield {
        "Claim": _wording(claim) + (" (ours)" if claim.ours else ""),
        "Solved": _solved(judgement),
        "Published": "" if published is None else f"{published:.3g}",
        "Measured": ratio_text(judgement.ratio),
        "95% interval": interval(judgement),
        "Verdict": caveats.marked(
            judgement.verdict, judgement.caveat, _reversals(claim, judgement, evidence)
        ),
        "Published in interval": _in_interval(published, judgement, evidence),
    }
    for figure in claim.figures:
        measured = np.nan if np.isnan(judgement.ratio) else getattr(judgement.comparison, figure.statistic)
        yield {
            "Claim": f"... {figure.name}",
            "Published": f"{figure.value:.3g}",
            "Measured": str(measured) if isinstance(measured, int) else ratio_text(measured),
        }


def claims_block(evidence: Evidence) -> Block:
    claims, caveats = evidence.study.about.claims, Caveats()
    table = pd.DataFrame(row for claim in claims for row in _claim_rows(claim, evidence, caveats)).fillna("")
    text = [f"{RULE} {SOLVED} There are {evidence.runs.groupby(['problem', 'n']).ngroups} instances."]
    if evidence.published_costs is not None:
        text.append(
            "The published geometric means are computed from the rows of the paper's table. The instances "
            "solved there need not be those solved here; the table of totals compares like with like."
        )
    if any(claim.kind == "growth" for claim in claims):
        text.append(_GROWTH)
    if any(claim.metric == "cpu_time" for claim in claims):
        text.append(_TIMING)
    if not table["Published"].any():
        table = table.drop(columns=["Published", "Published in interval"])
    elif evidence.departure:
        table = table.rename(columns={"Published": PUBLISHED_ELSEWHERE})
    else:
        text.append(
            "A verdict is on a claim's direction. The last column says whether its size reproduces too."
        )
    return Block("claims", "Claims", text, table, caveats.notes())


def sensitivity_block(evidence: Evidence, metric: str) -> Block:
    pairs, caveats, rows = evidence.study.about.sensitivity, Caveats(), []
    for pair in pairs:
        for setting, (solver, baseline) in {"default": pair, **evidence.variants(pair)}.items():
            judgement = judge_cheaper(evidence.runs, solver, baseline, metric)
            totals = np.nan if np.isnan(judgement.ratio) else judgement.comparison.ratio_of_totals
            changed = [name for name, label in zip(pair, (solver, baseline), strict=True) if name != label]
            rows.append(
                {
                    "Ratio": " / ".join(pair),
                    "Setting": f"{setting} in {changed[0]}" if len(changed) == 1 else setting,
                    "Solved": _solved(judgement),
                    "Ratio of totals": ratio_text(totals),
                    "Geometric mean": ratio_text(judgement.ratio),
                    "95% interval": interval(judgement),
                    "Verdict": caveats.marked(judgement.verdict, judgement.caveat),
                }
            )
    table, cost = pd.DataFrame(rows), metric_label(metric)
    subject = "The ratios" if len(pairs) > 1 else f"The ratio {table.pop('Ratio')[0]}"
    text = [
        f"{subject} with one choice changed at a time, in both methods unless one is named. "
        f"The verdict is on the claim that the ratio is below 1. {SOLVED} "
        "A few long runs can dominate a ratio of totals.",
        *([_TIMING] if metric == "cpu_time" else []),
    ]
    return Block(
        f"sensitivity-{metric.replace('_', '-')}", f"Sensitivity: {cost}", text, table, caveats.notes()
    )
