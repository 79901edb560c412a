"""What the harness uses besides the exported names. It is not for users, and may change in any release."""

from testset import cutest, registry, s2mpj
from testset.digest import file_digest
from testset.model import DEFAULT_N, Vector
from testset.registry import expand, resolve, set_names, sizes_in

__all__ = [
    "DEFAULT_N",
    "Vector",
    "cutest",
    "expand",
    "file_digest",
    "registry",
    "resolve",
    "s2mpj",
    "set_names",
    "sizes_in",
]
