"""Lazy compilation and the disk cache, on a copy of the package in new processes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import testset

PROBE = """
import json, testset
from numba.core import event

with event.install_recorder("numba:compile") as compilations:
    instances = [problem.instance() for problem in testset.problems().values()]
assert not compilations.buffer

p = testset.get("gen-rosenbrock", 2)
print(json.dumps({"f": p([0, 1])[0], "loaded": bool(p.kernel.stats.cache_hits), "digest": p.problem.code_digest}))
"""


@pytest.fixture
def package(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(testset.__file__).parent, tmp_path / "testset", ignore=ignore)


def probe(package, **variables):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(package.parent / "cache"), **variables}
    command = [sys.executable, "-B", "-c", PROBE]
    return json.loads(subprocess.check_output(command, cwd=package.parent, env=environment))


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def test_the_cache_is_used_until_code_in_another_file_is_edited(package):
    first = probe(package)
    assert (first["f"], first["loaded"]) == (101, False)
    assert probe(package) == first | {"loaded": True}

    edit(package / "families" / "pairs.py", "return 100 * r * r", "return 200 * r * r")
    second = probe(package)
    assert second["f"] == 201

    edit(package / "summation.py", "EMPTY = -0.0", "EMPTY = 1.0")
    third = probe(package)
    assert third["f"] == 217
    assert len({first["digest"], second["digest"], third["digest"]}) == 3


def test_problems_run_where_no_cache_can_be_written(package):
    file = package.parent / "a-file"
    file.touch()
    (package / "families" / "__pycache__").touch()
    assert probe(package, NUMBA_CACHE_DIR=str(file), XDG_CACHE_HOME=str(file))["f"] == 101
