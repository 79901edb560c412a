import pytest

from tests.harness.support import Commands, registries_restored


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    """An empty working folder, with registrations forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    with registries_restored():
        yield tmp_path


@pytest.fixture
def commands(workdir):
    started = Commands()
    yield started
    started.end_all()
