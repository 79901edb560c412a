"""Starting points: `standard`, `x10`, `x100`, or `perturbed-SEED`."""

import re
import zlib

import numpy as np

from harness.errors import InputError
from testset import Instance
from testset.toolkit import Vector

_FORM = re.compile(r"standard|x(?P<factor>10|100)|perturbed-(?P<seed>0|[1-9][0-9]*)")


def check_start(label: str) -> None:
    if not _FORM.fullmatch(label):
        raise InputError(
            f"unknown start {label!r}; use standard, x10, x100, or perturbed-1, perturbed-2, ..."
        )


def starting_point(instance: Instance, label: str, perturbation: float) -> Vector:
    form, x0 = _FORM.fullmatch(label), instance.x0
    assert form is not None
    if form["factor"]:
        # As in MINPACK's tests, a start at the origin becomes the factor in every component.
        return float(form["factor"]) * (x0 if x0.any() else np.ones_like(x0))
    if form["seed"]:
        generator = np.random.default_rng([int(form["seed"]), zlib.crc32(instance.name.encode()), instance.n])
        return x0 + perturbation * np.maximum(1.0, np.abs(x0)) * generator.uniform(-1.0, 1.0, instance.n)
    return x0
