import pytest

from testset import registry


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    """A test neither sees nor leaves behind users' problems."""
    monkeypatch.setattr(registry, "_problems", dict(registry.BUILTIN))
