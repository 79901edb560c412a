"""What the harness uses besides the exported names. It is not for users, and may change in any release."""

from testset import registry, s2mpj
from testset.digest import file_digest
from testset.model import DEFAULT_N, Vector

__all__ = ["DEFAULT_N", "Vector", "file_digest", "registry", "s2mpj"]
