"""The CUTEst problems give the same bits on every machine. As a program this prints their digests.

python -m tests.testset.test_cutest_bits [NAME:N ...]
"""

import hashlib
import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import testset
from tests.testset.bits import inexact_parts

# Of optiprofiler 2.0.0. SCOSINE calls exp in its set-up, and SPARSINE calls sin in its kernel.
EXPECTED = {
    "ARWHEAD:150": "952edcf2b648",
    "FMINSURF:49": "454cc02cec17",
    "GULF:3": "c022a81bfd0a",
    "SCOSINE:300": "53dd687397f2",
    "SPARSINE:40": "c976f7f629fb",
}
# The oldest x86-64, which has no fused multiply-add, with NumPy's wider loops switched off as well.
OLDEST = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NPY_ENABLE_CPU_FEATURES": "SSE2"}

pytest.importorskip("optiprofiler")


def instance(entry):
    name, _, n = entry.partition(":")
    return testset.get(f"cutest:{name}", int(n) if n else None)


def digest_of_bits(p):
    offsets = np.arange(1, p.n + 1) * 7919 % 1009 / 1009 - 0.5
    values = np.hstack([np.hstack([x, *p(x)]) for x in (p.x0, p.x0 + offsets, 30 * offsets)])
    # The sign of a NaN depends on the processor, and means nothing.
    return hashlib.sha256(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes()).hexdigest()[:12]


@pytest.mark.parametrize("entry", EXPECTED)
def test_bits_are_those_on_record(entry):
    assert digest_of_bits(instance(entry)) == EXPECTED[entry]


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="names x86 features")
def test_another_processor_gives_the_same_bits_from_exact_operations_only(tmp_path):
    printed = subprocess.check_output(
        [sys.executable, "-m", "tests.testset.test_cutest_bits", *EXPECTED],
        cwd=Path(__file__).parents[2],
        env={**os.environ, "QNBENCH_CACHE_DIR": str(tmp_path), **OLDEST},
        text=True,
    )
    assert printed.splitlines() == [f"{entry} {bits}" for entry, bits in EXPECTED.items()]


if __name__ == "__main__":
    for entry in sys.argv[1:] or [name.removeprefix("cutest:") for name in testset.members("cutest")]:
        p = instance(entry)
        kernel = p.native[0]
        inexact = [] if kernel.stats.cache_hits else inexact_parts(kernel)  # cached code cannot be read
        print(entry, digest_of_bits(p), *(part for part in inexact if part not in ("malloc", "free")))
