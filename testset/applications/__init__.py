"""The set `applications`: models from statistics, imaging and physics, on data that they generate."""

from testset.applications import fields, fitting, molecules, network, quadratic, regression
from testset.applications.define import DEFINED

APPLICATIONS = dict(sorted(DEFINED.items()))

__all__ = ["APPLICATIONS", "fields", "fitting", "molecules", "network", "quadratic", "regression"]
