"""Sending workers the definitions that were made in a notebook or a script rather than in a plug-in file."""

import pickle
import sys
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

import cloudpickle

import testset
from harness.errors import InputError
from harness.extensions.describing import Describer
from harness.extensions.plugins import Plugins, users_definitions
from testset.toolkit import registry


def _pickled(items: list[Any], by_value: Iterable[ModuleType]) -> bytes:
    with ExitStack() as stack:
        for module in by_value:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(items)


def pack(used: Iterable[tuple[str, str]], plugins: Plugins) -> bytes:
    """Those of `used`, and of the definitions that they name, which are neither built in nor in a plug-in."""
    known, describer = users_definitions(), Describer(plugins)
    for key in known.keys() & set(used):
        describer.definition(*key)
    loose = sorted(describer.definitions - plugins.defined.keys())
    items = [known[key] for key in loose]
    modules = [sys.modules[name] for name in describer.modules - {"__main__"} if name in sys.modules]
    # The user's modules travel as they are now: a worker that imported them would miss `config.SCALE = 2`.
    with suppress(Exception):  # one may hold something that cannot travel
        return _pickled(items, [m for m in modules if str(getattr(m, "__file__", "")).endswith(".py")])
    try:
        return _pickled(items, [])
    except Exception as error:
        names = ", ".join(name for _, name in loose)
        raise InputError(
            f"cannot send {names} to the workers ({error}); put them in a plug-in file"
        ) from error


def unpack(packed: bytes) -> None:
    for definition in pickle.loads(packed):
        if isinstance(definition, testset.Problem):
            registry.register(definition)
        else:
            definition.register()
