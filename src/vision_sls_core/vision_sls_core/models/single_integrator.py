"""The robot of the light-dark benchmark."""

import casadi as ca

from vision_sls_core.models.analytic import AnalyticModel
from vision_sls_core.models.base import Variable


class SingleIntegrator(AnalyticModel):
    """A point that moves at the velocity it is given."""

    states = (Variable("x", "m"), Variable("y", "m"))
    inputs = (Variable("x_velocity", "m/s"), Variable("y_velocity", "m/s"))

    def vector_field(self, x: ca.SX, u: ca.SX) -> ca.SX:
        return u
