"""results.sqlite: its format, and what happens when it cannot be read or written."""

import math
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from harness.execution.messages import Outcome
from harness.store import APPLICATION_ID, FORMAT_VERSION, Stored, open_store
from tests.harness.support import on_linux, refusal, stored_rows, sweep

pytestmark = pytest.mark.usefixtures("workdir")
FORMAT_1 = (Path(__file__).parent / "store_format_1.sql").read_text()
RUN = "run --solver bfgs --problems raydan-1 --dims 4 --jobs 1 --out out"
FILE = Path("out/results.sqlite")


def make_store(script):
    FILE.parent.mkdir()
    with closing(sqlite3.connect(FILE)) as db:
        db.executescript(script)


def test_a_format_1_store_opens_whole():
    make_store(FORMAT_1)
    with open_store(FILE.parent) as store:
        found, provenance = store.find({"s1"}, {"c1", "c2", "c3"}), store.provenance()
    converged = Outcome("converged", "", 5, 7, 1.5e-6, 0.3, 2e-5, 1, 2, False, "CPU A", "0.5 -1.0", "a note")
    assert found == {
        ("s1", "c1"): Stored(1, 60.0, converged),
        ("s1", "c2"): Stored(1, 60.0, Outcome("timeout", "stopped at the limit of 60 s", cpu="CPU A")),
        ("s1", "c3"): Stored(
            2, None, Outcome("non-finite", "f", 0, 1, 1e-7, math.inf, None, 0, 0, True, "CPU B")
        ),
    }
    assert [provenance[number]["numba"] for number in (1, 2)] == ["0.68.0", "0.68.1"]


def test_a_sweep_adds_to_a_format_1_store_and_keeps_its_rows():
    make_store(FORMAT_1)
    before = stored_rows("out")
    assert len(sweep("out", solvers="bfgs").runs) == 3
    assert stored_rows("out")[:-3] == before
    with open_store(Path("new")), closing(sqlite3.connect("new/results.sqlite")) as db:
        marks = [db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")]
    assert marks == [APPLICATION_ID, FORMAT_VERSION]


@pytest.mark.parametrize("flag", ["", "--dry-run"])
@pytest.mark.parametrize(
    ("script", "damage", "words"),
    [
        (f"{FORMAT_1} PRAGMA user_version = {FORMAT_VERSION + 1};", bytes, "upgrade qnbench"),
        ("CREATE TABLE runs (a); INSERT INTO runs VALUES (1);", bytes, "not made by qnbench"),
        (FORMAT_1, lambda data: b"solver,problem\n" * 50, "move it away"),
        (FORMAT_1, lambda data: data[: len(data) // 2], "move it away"),
        (FORMAT_1, lambda data: data[:4096] + b"\xff" * (len(data) - 4096), "move it away"),
        (f"{FORMAT_1} DROP TABLE runs;", bytes, "move it away"),
    ],
    ids=["newer", "foreign", "text", "cut short", "overwritten", "without a table"],
)
def test_a_file_that_is_not_ours_to_read_is_refused_untouched(script, damage, words, flag, capsys):
    make_store(script)
    FILE.write_bytes(data := damage(FILE.read_bytes()))
    message = refusal(f"{RUN} {flag}", capsys)
    assert str(FILE) in message and words in message
    assert FILE.read_bytes() == data


def test_somebody_elses_runs_csv_is_not_replaced(capsys):
    Path("out").mkdir()
    Path("out/runs.csv").write_text("mine")
    assert "a sweep would replace it" in refusal(RUN, capsys)
    assert "it is a file" in refusal(f"{RUN}/runs.csv", capsys)
    assert Path("out/runs.csv").read_text() == "mine"


def test_a_full_disk(monkeypatch, capsys):
    sweep("out", solvers="bfgs")
    before, connect = stored_rows("out"), sqlite3.connect

    def cramped(*arguments, **options):
        db = connect(*arguments, **options)
        db.execute(f"PRAGMA max_page_count = {db.execute('PRAGMA page_count').fetchone()[0] + 2}")
        return db

    dims = list(range(1, 200))
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", cramped)
        message = refusal(f"{RUN} --dims {','.join(map(str, dims))}", capsys)
    assert "disk is full" in message and "intact" in message and "resume" in message
    kept = stored_rows("out")
    assert kept[:3] == before
    assert sweep("out", solvers="bfgs", problems="raydan-1", dims=dims).new == len(dims) - (len(kept) - 2) > 0


@on_linux
def test_a_read_only_folder(commands):
    make_store(FORMAT_1)
    data = FILE.read_bytes()
    FILE.parent.chmod(0o555)
    # Root writes anywhere unless it gives that up: PR_CAPBSET_DROP of CAP_DAC_OVERRIDE, from the next exec on.
    unprivileged = (
        "import ctypes, os, sys; ctypes.CDLL(None).prctl(24, 1); os.execv(sys.argv[1], sys.argv[1:])"
    )
    python = ("-c", unprivileged, sys.executable, "-c")
    if (
        commands.python(*python, "import os; print(os.access('out', os.W_OK, effective_ids=True))")[0]
        == "True\n"
    ):
        pytest.skip("this user cannot be kept from writing")
    command = "import sys; from harness.cli import main; sys.exit(main())"
    (message,) = commands.python(*python, command, *RUN.split(), status=2)[1].splitlines()
    assert "cannot write to the folder out: Permission denied; choose another --out" in message
    assert FILE.read_bytes() == data
