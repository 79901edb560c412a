"""The S2MPJ problems, and ours against them."""

import subprocess
import sys

import numpy as np
import pytest

import testset
from testset import s2mpj

SAME_IN_CUTEST = {
    name: name.upper()
    for name in [
        "arwhead",
        "bdqrtic",
        "cosine",
        "cragglvy",
        "dixmaanl",
        "engval1",
        "indef",
        "liarwhd",
        "nondia",
        "tridia",
        "vardim",
    ]
} | {"ext-powell": "POWELLSG", "sum-quartics": "QUARTC", "sinquad": "SINQUAD2", "dixmaane": "DIXMAANE1"}


@pytest.fixture
def optiprofiler():
    return pytest.importorskip("optiprofiler.problem_libs.s2mpj")


def test_a_missing_package_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optiprofiler", None)
    s2mpj._table.cache_clear()
    with pytest.raises(ValueError, match=r"pip install .*\[cutest\]"):
        testset.members("s2mpj")


@pytest.mark.parametrize(("ours", "theirs"), SAME_IN_CUTEST.items())
def test_our_problems_agree(optiprofiler, ours, theirs):
    q = testset.get(f"s2mpj:{theirs}")
    p = testset.get(ours, q.n)
    np.testing.assert_allclose(p.x0, q.x0, atol=1e-15)
    x = np.random.default_rng(0).uniform(-1, 1, p.n)
    np.testing.assert_allclose(np.append(*p(x)), np.append(*q(x)), rtol=1e-11)


@pytest.mark.parametrize(
    "name",
    ["fletchcr", "power", "quartc", "nondquar", "dixon3dq", "sinquad", "dixmaanb", "fletcbv3", "genhumps"],
)
def test_namesakes_that_differ_say_so(optiprofiler, name):
    q = testset.get(f"s2mpj:{name.upper()}")
    p = testset.get(name, q.n)
    x = np.random.default_rng(0).uniform(-1, 1, p.n)
    assert p(x)[0] != pytest.approx(q(x)[0], rel=1e-6)
    assert p.problem.cutest_difference


@pytest.mark.parametrize("name", ["ROSENBR", "BARD", "HILBERTA", "n10FOLDTRLS"])
def test_equals_optiprofilers_own_wrapper(optiprofiler, name, capsys):
    p, q = testset.get(f"s2mpj:{name}"), optiprofiler.s2mpj_load(name)
    np.testing.assert_array_equal(p.x0, q.x0)
    np.testing.assert_allclose(np.append(*p(p.x0)), np.append(q.fun(q.x0), q.grad(q.x0)), rtol=1e-14)
    assert p.kernel is None
    assert "Python" in p.note
    assert capsys.readouterr().out == ""


def test_overflow_is_a_value_not_an_error(optiprofiler):
    assert not np.isfinite(testset.get("s2mpj:CLIFF")([1e300, -1e300])[0])


@pytest.mark.parametrize(
    ("name", "n", "message"),
    [
        ("s2mpj:HS21", None, "bounds or constraints"),
        ("s2mpj:BIGGSB1", None, "bounds or constraints"),
        ("s2mpj:rosenb", None, r"did you mean s2mpj:ROSENBR"),
        ("s2mpj:ARWHEAD", 100, "use n = 10$"),
    ],
)
def test_bad_requests(optiprofiler, name, n, message):
    with pytest.raises(ValueError, match=message):
        testset.get(name, n)


def test_listing_the_set_builds_and_imports_nothing(optiprofiler):
    code = """
import sys, testset
digests = {testset.lookup(name).code_digest for name in testset.members("s2mpj")}
assert len(digests) == len(testset.members("s2mpj")) > 200
assert not {"optiprofiler", "pandas"} & sys.modules.keys()
assert testset.s2mpj.build.cache_info().currsize == 0
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
