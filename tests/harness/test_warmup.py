import getpass
import tempfile

import pytest
from filelock import FileLock

from harness.execution.warmup import compile_in_turn


@pytest.fixture
def held(tmp_path, monkeypatch):
    """The lock of "driver", as another worker would hold it."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    lock = FileLock(tmp_path / f"qnbench-compiling-{getpass.getuser()}" / "driver.lock")
    lock.acquire()
    yield lock
    lock.release()


def test_a_worker_compiles_spare_work_only_while_it_would_wait(held):
    done = []
    spare = iter(
        [
            {"first": lambda: done.append("first")},
            {"second": lambda: (done.append("second"), held.release())},
            {"third": lambda: done.append("third")},
        ]
    )
    compile_in_turn({"driver": lambda: done.append("driver"), "rule": lambda: done.append("rule")}, spare)
    assert done == ["rule", "first", "second", "driver"]
    assert list(next(spare)) == ["third"]


def test_a_holder_that_never_finishes_is_not_waited_for_without_end(held, monkeypatch):
    monkeypatch.setattr("harness.execution.warmup.PATIENCE", 0.01)
    done = []
    compile_in_turn({"driver": lambda: done.append("driver")}, [])
    assert done == ["driver"]
