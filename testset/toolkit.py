"""What the harness uses besides the exported names. It is not for users, and may change in any release."""

from testset import cutest, registry, s2mpj
from testset.compilation import require_jit
from testset.digest import file_digest
from testset.gradients.automatic import use_float64
from testset.gradients.differences import central_resolution
from testset.model import DEFAULT_N, Vector
from testset.registry import expand, resolve, set_names, sizes_in

__all__ = [
    "DEFAULT_N",
    "Vector",
    "central_resolution",
    "cutest",
    "expand",
    "file_digest",
    "registry",
    "require_jit",
    "resolve",
    "s2mpj",
    "set_names",
    "sizes_in",
    "use_float64",
]
