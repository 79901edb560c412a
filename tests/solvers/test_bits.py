"""Every machine with a fused multiply-add must give the runs on record, to the last bit."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

from solvers.native.simd import has_fma
from tests.solvers.bits import CASES, RECORD, digest_of

needs_fma = pytest.mark.skipif(not has_fma(), reason="the promise needs a fused multiply-add")
only_x86 = pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it names x86 features")


def in_new_process(*arguments, **variables):
    root = Path(__file__).parents[2]
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=root, env=os.environ | variables, text=True, capture_output=True)


@needs_fma
@pytest.mark.parametrize("case", CASES)
def test_bits_are_those_on_record(case):
    assert digest_of(case) == json.loads(RECORD.read_text())[case]


@needs_fma
@only_x86
@pytest.mark.slow
def test_a_second_vector_width_gives_the_same_bits():
    features = binding.get_host_cpu_features().flatten() + ",+prefer-128-bit"
    cases = ("subspace", "lbfgs", "cg-hz", "ssbroyden", "tr-sr1")
    done = in_new_process("-m", "tests.solvers.bits", "--check", *cases, NUMBA_CPU_FEATURES=features)
    assert done.returncode == 0, done.stderr


@only_x86
@pytest.mark.slow
def test_a_processor_without_fma_multiplies_and_adds_instead_of_calling_a_library():
    code = (
        "from tests.solvers.test_arithmetic import np, reductions; print(reductions(np.ones(29), np.ones(29))[0]);"
        "print(*reductions.inspect_asm().values())"
    )
    product, assembly = in_new_process("-c", code, NUMBA_CPU_NAME="generic").stdout.split("\n", 1)
    assert product == "29.0"
    assert "mulpd" in assembly
    assert "fma" not in assembly.split()
    assert "fmadd" not in assembly
