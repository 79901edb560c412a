"""Doing an output folder's sweep again, and setting its counts beside the stored ones."""

import json
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from harness import machine
from harness.errors import InputError, blaming
from harness.execution.messages import Outcome
from harness.experiments.plan import Plan, ToDo, make_plan
from harness.experiments.schema import Experiment, overridden, read_experiment, validated
from harness.experiments.specs import parse_spec
from harness.extensions import inputs
from harness.history import StoredSweep, read_sweep
from harness.progress import progress
from harness.rerun.record import DEFINITIONS, EXPERIMENT, FOLDER, Record, read_record
from harness.rerun.restoring import restored
from harness.store import FILE_NAME, open_store
from harness.sweep import Execution, do_runs, roster, stored_runs
from harness.table import COUNTS, tidy_table

RUN = ["solver", "problem", "n", "start"]
NOT_IN_FORMAT_1 = ("f_evaluations", "g_evaluations")
# A run that finished within its timeout must not fail because this machine is slower.
TIMEOUT_FACTOR, LEAST_TIMEOUT = 10, 60.0


class Difference(NamedTuple):
    solver: str
    problem: str
    n: int
    start: str
    column: str
    stored: str
    now: str


@dataclass(frozen=True)
class Claim:
    """What a folder says: that this experiment gave this sweep."""

    folder: Path
    sweep: StoredSweep
    experiment: Experiment
    record: Record | None


@dataclass(frozen=True)
class Verification:
    runs: int  # that were compared
    differences: list[Difference]
    other_f: int  # runs whose counts repeat, but whose f differs in some bit
    notes: list[str]

    @property
    def differing_runs(self) -> int:
        return len({difference[: len(RUN)] for difference in self.differences})


def _stored_experiment(sweep: StoredSweep, folder: Path) -> Experiment:
    """From the sweep's provenance, which is all that an older folder or an interrupted sweep has."""
    try:
        settings = json.loads(sweep.provenance["experiment"])
        _, settings["stopping"] = parse_spec(f":{sweep.provenance['stopping rule']}")
    except (KeyError, ValueError, TypeError):
        raise InputError(f"{folder / FILE_NAME} does not say which experiment made its runs") from None
    return validated(settings, str(folder / FILE_NAME))


def _read_claim(folder: Path, run_plugins: bool) -> Claim:
    record = read_record(folder)
    sweep = read_sweep(folder, record.sweep if record else None)
    experiment = (
        read_experiment(folder / FOLDER / EXPERIMENT) if record else _stored_experiment(sweep, folder)
    )
    code = list(experiment.plugins)
    if record and record.has_definitions:
        code.append(str(folder / FOLDER / DEFINITIONS))
    if code and not run_plugins:
        raise InputError(
            f"the sweep in {folder} needs its author's code ({', '.join(code)}), which can do anything that you "
            "can; if you trust it, add --run-plugins"
        )
    if not record and (lost := [name for name in code if not Path(name).is_file()]):
        raise InputError(f"{folder} holds no copy of its plug-in; put it at {Path(lost[0]).absolute()}")
    return Claim(folder, sweep, experiment, record)


def _sweep_folders(top: Path) -> Iterator[Path]:
    for folder, inner, files in os.walk(top):
        inner[:] = sorted(name for name in inner if name != FOLDER or FILE_NAME not in files)
        if FILE_NAME in files:
            yield Path(folder)


def read_claims(top: Path, run_plugins: bool) -> list[Claim]:
    """Of a folder and of those inside it, as a study has for its other stopping rules. No code is run."""
    top = top.parent if top.name == FILE_NAME and top.is_file() else top
    if not top.is_dir():
        raise InputError(f"there is no folder {top}; name the output folder of a sweep")
    if not (folders := list(_sweep_folders(top))):
        raise InputError(f"{top} holds no {FILE_NAME}; name the output folder of a sweep")
    return [_read_claim(folder, run_plugins) for folder in folders]


def _keys(runs: pd.DataFrame) -> list[tuple[str, str, int, str]]:
    return list(runs[RUN].itertuples(index=False, name=None))


def _planned(plan: Plan) -> list[tuple[str, str, int, str]]:
    return [(solver.label, i.problem, i.n, i.start) for i in plan.instances for solver in plan.solvers]


def _patient(experiment: Experiment) -> Experiment:
    limit = experiment.stopping.timeout
    return overridden(experiment, {"timeout": limit and max(TIMEOUT_FACTOR * limit, LEAST_TIMEOUT)})


def _rerun(plan: Plan, stored: pd.DataFrame, execution: Execution) -> pd.DataFrame:
    """Those of the stored runs that the plan has."""
    wanted, keys = set(_keys(stored)), {}
    for (solver, instance), run in zip(plan.runs(), _planned(plan), strict=True):
        if run in wanted:  # two labels for one solver share their runs
            keys[plan.solver_keys[solver], plan.instance_keys[instance]] = solver, instance
    with open_store(None) as store:
        if keys:
            with progress("verifying", len(keys), 0) as advance:
                do_runs([ToDo(plan, list(keys.values()))], store, execution, advance)
        done = {key: row.outcome for key, row in stored_runs(plan, store).items()}
    outcomes = [done.get((plan.solver_keys[s], plan.instance_keys[i]), Outcome("")) for s, i in plan.runs()]
    return tidy_table(roster(plan), outcomes).query("status != ''")


def _differences(stored: pd.DataFrame, rerun: pd.DataFrame) -> Iterator[Difference]:
    again = dict(zip(_keys(rerun), rerun.to_dict("records"), strict=True))
    for key, then in zip(_keys(stored), stored.to_dict("records"), strict=True):
        if (now := again.get(key)) is None:
            yield Difference(*key, "status", then["status"], "not in the experiment")
            continue
        if then["status"] != now["status"]:
            cause = f" ({now['message']})" if pd.isna(now["evaluations"]) else ""
            yield Difference(*key, "status", then["status"], now["status"] + cause)
            if cause:
                continue
        for column in COUNTS:
            before, after = ("none" if pd.isna(run[column]) else str(run[column]) for run in (then, now))
            if before != after and not (before == "none" and column in NOT_IN_FORMAT_1):
                yield Difference(*key, column, before, after)


def _possible_causes(claim: Claim, rerun: pd.DataFrame) -> Iterator[str]:
    then, now = claim.sweep.provenance, machine.environment()
    for name in ("qnbench", "commit", "numpy", "numba", "scipy", "blas"):
        if then.get(name, "unknown") not in (now[name], "unknown"):
            yield f"the stored runs were made with {name} {then[name]}, and these with {now[name]}"
    specs = dict(zip(rerun["solver"], rerun["options"], strict=True))
    for label, spec in dict(
        zip(claim.sweep.runs["solver"], claim.sweep.runs["options"], strict=True)
    ).items():
        stored, today = (set(text.partition(":")[2].split(",")) for text in (spec, specs.get(label, spec)))
        if changed := sorted(stored - today - {""}):
            yield f"{label} had {', '.join(changed)}, which it does not have now"
    for kind, name, state in inputs.entries(json.dumps(claim.record.outside if claim.record else {})):
        if inputs.state(kind, name) != state:
            yield f"{inputs.describe_change(kind, name)}, and the folder has no copy of it"


def _setting(claim: Claim) -> AbstractContextManager[Experiment]:
    if claim.record and (claim.experiment.plugins or claim.record.has_definitions):
        return restored(claim.folder / FOLDER, claim.record, claim.experiment)
    return nullcontext(claim.experiment)


def verify(claim: Claim, execution: Execution) -> Verification:
    """Nothing in the folder is changed, and none of its stored runs is reused."""
    notes, runs = list(claim.sweep.notes), claim.sweep.runs
    stored = runs[runs["status"] != "timeout"]
    if stored.empty:
        raise InputError(f"every run in {claim.folder} ended as timeout, so there is no count to verify")
    if timeouts := len(runs) - len(stored):
        notes.append(
            f"{timeouts:,} of the stored runs ended as timeout; they have no counts and are left out"
        )
    with blaming(str(claim.folder)), _setting(claim) as experiment:
        plan = make_plan(_patient(experiment))
        rerun = _rerun(plan, stored, execution)
    differences = list(_differences(stored, rerun))
    if claim.record:  # its sweep was finished, so the store has to hold every run
        have = set(_keys(runs))
        differences += [
            Difference(*k, "status", "missing", "in the experiment") for k in _planned(plan) if k not in have
        ]
    elif plan.size > len(runs):
        notes.append(f"the experiment has {plan.size:,} runs, of which the store gives {len(runs):,}")
    differing = {difference[: len(RUN)] for difference in differences}
    both = stored.merge(rerun, on=RUN)
    same_f = both["f_x"].eq(both["f_y"]) | (both["f_x"].isna() & both["f_y"].isna())
    other_f = len(set(_keys(both[~same_f])) - differing)
    if differences or other_f:
        notes += _possible_causes(claim, rerun)
    return Verification(len(set(_keys(stored)) | differing), differences, other_f, notes)
