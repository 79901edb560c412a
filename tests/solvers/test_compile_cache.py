"""The disk cache of compiled code, on a copy of the compiling machinery alone, which spares compiling the driver."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import solvers
from solvers.native import compiling

CALLER = """
from solvers.native.compiling import entry
def call(): return 7
compiled = entry(call, 'int64()', 'call')
print(compiled(), 'loaded' if compiled.stats.cache_hits else 'compiled')
"""


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "solvers"
    (package / "native").mkdir(parents=True)
    shutil.copy(compiling.__file__, package / "native")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    return package


def output(package, **settings):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"PYTHONPATH": str(package.parent), **settings}
    command = [sys.executable, "-B", "-c", "import solvers.caller"]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).strip()


@pytest.mark.slow
def test_code_made_under_other_settings_is_not_loaded(package):
    assert output(package, NUMBA_OPT="0") == output(package, NUMBA_BOUNDSCHECK="1") == "7 compiled"
    assert output(package) == "7 compiled"
    assert output(package) == output(package, NUMBA_OPT="0") == "7 loaded"


@pytest.mark.slow
def test_no_writable_cache_folder(package):
    blocked = package / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    places = {name: str(blocked / "below") for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    assert output(package, **places) == "7 compiled"
    assert not list(package.parent.rglob("*.nbi"))


def test_stray_files_and_line_ends_leave_the_digest_alone(package, monkeypatch):
    monkeypatch.setattr(compiling, "__file__", str(package / "native" / "compiling.py"))
    digest = compiling.code_digest.__wrapped__
    clean = digest()
    (package / ".#caller.py").symlink_to("someone@somewhere.1234")
    (package / ".ipynb_checkpoints").mkdir()
    (package / ".ipynb_checkpoints" / "caller-checkpoint.py").write_text("pass")
    (package / "caller.py").write_bytes(CALLER.replace("\n", "\r\n").encode())
    assert digest() == clean
    (package / "caller.py").write_text(CALLER.replace("7", "8"))
    assert digest() != clean


@pytest.mark.slow
def test_without_the_compiler_there_is_one_clear_error():
    code = (
        "import solvers\n"
        "solvers.update_rule('mine')(lambda H, step: None)\n"
        "for method in ('bfgs', 'mine'):\n"
        "    try: solvers.minimize(lambda x: x @ x, [1.0], method)\n"
        "    except ValueError as error: print(error)\n"
    )
    environment = os.environ | {
        "NUMBA_DISABLE_JIT": "1",
        "PYTHONPATH": str(Path(solvers.__file__).parents[1]),
    }
    lines = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).splitlines()
    assert lines == ["NUMBA_DISABLE_JIT is set, but qnbench needs Numba's compiler; unset it"] * 2
