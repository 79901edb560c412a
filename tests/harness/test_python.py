"""`harness.run` from a script and from a notebook."""

from pathlib import Path
from textwrap import dedent

import pandas as pd
import pytest

import harness
from tests.harness.support import BOWL, HANG, HEADER, plugin

pytestmark = pytest.mark.usefixtures("workdir")


def test_an_experiment_with_overrides_gives_the_table_of_runs_csv():
    Path("e.toml").write_text("solvers = ['bfgs', 'sr1']\nproblems = 'hager'\ndims = [4, 6]")
    runs = harness.run("e.toml", out=Path("out"), jobs=1, problems="raydan-1", gtol=1e-6)
    assert set(runs["problem"]) == {"raydan-1"} and len(runs) == 4 and (runs["grad_norm"] <= 1e-6).all()
    saved = pd.read_csv("out/runs.csv")
    pd.testing.assert_frame_equal(saved.iloc[:, :9], runs.iloc[:, :9], check_dtype=False, rtol=1e-9, atol=0)
    assert "harness.run(" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"solver": "bfgs"}, "did you mean 'solvers'"),
        ({"solvers": "bfgs", "jobs": -1}, "jobs must be a positive"),
    ],
)
def test_bad_input(settings, words):
    with pytest.raises(harness.InputError, match=words):
        harness.run(**settings)


def test_a_script_without_a_main_guard(commands):
    source = """
    import config

    print("once")
    testset.problem("other", start=np.ones)(bowl)  # it travels because `jump` names it

    @harness.solver("jump")
    def jump(fun, x0):
        return testset.get("other", x0.size).x0 * config.FACTOR

    for config.FACTOR in (2.0, 3.0):  # a worker that imported config afresh would see 1
        print(*harness.run(solvers="jump", problems="bowl", dims=[1, 2], jobs=2)["f"])
    """
    Path("config.py").write_text("FACTOR = 1.0")
    out, _ = commands.python(plugin(BOWL, source, name="script.py"))
    assert out.splitlines() == ["once", "4.0 8.0", "9.0 18.0"]
    assert not Path("results").exists()


@pytest.mark.slow
def test_a_notebook_with_definitions_that_are_then_redefined(workdir):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    pytest.importorskip("ipykernel")
    rule = """
    @solvers.update_rule("my-rule")
    def my_rule(H, step):
        H.reset(0.5)
        step.stop = {}
    """
    cells = [
        HEADER + "import sqlite3\nweights = np.array([1.0, 3.0])",
        """
        @testset.problem("my-problem", start=[1.0, 1.0])
        def my_problem(x, g):
            g[0], g[1] = weights[0] * x[0], weights[1] * x[1]
            return (g[0] * x[0] + g[1] * x[1]) / 2
        """,
        rule.format(False),
        "harness.solver('my-solver')(lambda fun, x0: x0)",
        """
        def show():
            runs = harness.run(solvers=["my-rule", "my-solver"], problems="my-problem", out="out", jobs=1)
            (stored,) = sqlite3.connect("out/results.sqlite").execute("SELECT count(*) FROM runs").fetchone()
            print(stored, *runs["status"], runs["f"][1])
        """,
        "show()",
        rule.format(False) + "show()",
        rule.format(True) + "show()",
        "harness.solver('my-solver')(lambda fun, x0: 2 * x0)\nweights[1] = 5\nshow()",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(dedent(cell)) for cell in cells])
    nbclient.NotebookClient(notebook, timeout=HANG, startup_timeout=HANG, kernel_name="python3").execute()
    assert [
        output.text.strip()
        for cell in notebook.cells
        for output in cell.outputs
        if output.get("name") == "stdout"
    ] == [
        "2 converged stopped 2.0",
        "2 converged stopped 2.0",
        "4 stopped stopped 2.0",
        "6 stopped stopped 12.0",
    ]
