"""The F1TENTH racing car."""

import casadi as ca

from vision_sls_core.models.analytic import AnalyticModel
from vision_sls_core.models.base import Variable

_WHEELBASE = 0.33


class F1Tenth(AnalyticModel):
    """A kinematic bicycle, taken at the middle of its rear axle."""

    states = (Variable("x", "m"), Variable("y", "m"), Variable("heading", "rad"))
    inputs = (Variable("speed", "m/s"), Variable("steering", "rad"))
    angles = (2,)

    def vector_field(self, x: ca.SX, u: ca.SX) -> ca.SX:
        return u[0] * ca.vertcat(ca.cos(x[2]), ca.sin(x[2]), ca.tan(u[1]) / _WHEELBASE)
