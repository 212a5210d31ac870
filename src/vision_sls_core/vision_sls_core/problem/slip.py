"""Process noise that follows the wheels: their slip, their ramp from one command to the next, and a late command.

All of it is in the robot's frame at the start of a step: along, across, and in heading. docs/method.md derives it.
"""

import functools
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from vision_sls_core.models import RobotModel
from vision_sls_core.models.wheeled_base import HEADING, POSITION, VELOCITY, WheeledBase
from vision_sls_core.numerics.compiled import Compiled
from vision_sls_core.util.arrays import FloatArray


@dataclass(frozen=True)
class Slip:
    """The most that the floor adds along, across and in heading, for each metre driven and each radian turned."""

    per_metre: tuple[float, ...]
    per_radian: tuple[float, ...]

    @property
    def matrix(self) -> FloatArray:
        """Shape (3, 2): from a distance and an angle to the slip."""
        return np.array([self.per_metre, self.per_radian]).T


class WheelNoise:
    """Bounds on how far a base departs from its model, when each command may take effect `delay` late.

    They need each ramp to end within its step, which the controller checks of the limits.
    """

    def __init__(self, model: RobotModel, slip: Slip, delay: float) -> None:
        assert model.base is not None
        self._base: WheeledBase = model.base
        self._model, self._slip, self._delay = model, ca.DM(slip.matrix), delay
        size = model.state_size + model.input_size
        self._arguments = [ca.SX.sym("point", size), ca.SX.sym("box", size), ca.SX.sym("before", 2 * model.input_size)]

    @cached_property
    def over_tube(self) -> Compiled:
        """point, half-widths, the input before and its half-widths -> what a step from that box adds to each state.

        That is in the frame of the point's own heading.
        """
        return Compiled(self._arguments, self._over_tube)

    @cached_property
    def slope(self) -> Compiled:
        """The derivative of `over_tube` in the step's half-widths, and then in those of the input before."""
        _, box, before = self._arguments
        slope = ca.jacobian(self._over_tube, ca.vertcat(box, before[self._model.input_size :]))
        return Compiled(self._arguments, slope, slope.shape)

    @cached_property
    def _over_tube(self) -> ca.SX:
        (point, box, before), dt, nx = self._arguments, self._model.dt, self._model.state_size
        command = ca.fabs(point[VELOCITY] + dt / 2 * point[nx:]) + box[VELOCITY] + dt / 2 * box[nx:]
        change = dt / 2 * (ca.fabs(point[nx:] + before[:2]) + box[nx:] + before[2:])
        inputs = ca.fabs(point[nx:]) + box[nx:]
        along, across, heading = ca.vertsplit(self._from_arc(command, change) + self._arc_from_model(command, inputs))
        turned = ca.fmin(box[HEADING], 1)
        return ca.vertcat(along + turned * across, across + turned * along, heading, 0, 0)

    def _from_arc(self, command: ca.SX, change: ca.SX) -> ca.SX:
        """How far the base leaves the arc of its command. Both arguments are sizes."""
        way = self._model.dt * command
        lag = self._delay * change + ca.vertcat(*self._base.ramp_lag(change[0], change[1], ca.fmax))
        # Slip on the commanded way is spread evenly over the time. The lag, and its own slip, may come at any moment.
        even, sudden = self._slip @ way, self._slip @ lag + ca.vertcat(lag[0], 0, lag[1])
        along, across, heading = ca.vertsplit(even + sudden)
        mean_error, most_turned = sudden[2] + even[2] / 2, way[1] + heading
        astray, mean_turned = way[0] * mean_error, way[1] / 2 + mean_error
        return ca.vertcat(
            along + (across + astray) * most_turned,
            across + astray + even[0] * mean_turned + sudden[0] * most_turned,
            heading,
        )

    def _arc_from_model(self, command: ca.SX, inputs: ca.SX) -> ca.SX:
        """The base holds the mid-step velocities, where the model's change steadily."""
        dt, (speed, turn_rate), (a, alpha) = self._model.dt, ca.vertsplit(command), ca.vertsplit(inputs)
        if self._model.integrator == "euler":
            way, angle = dt * speed, dt * turn_rate
            return ca.vertcat(a * dt**2 / 2 + way * angle**2 / 6, way * angle / 2, alpha * dt**2 / 2)
        v, w = speed + a * dt / 2, turn_rate + alpha * dt / 2
        across = (a * w + speed * alpha) * dt**3 / 12
        # A Runge-Kutta step of this model is Simpson's rule, with its middle term a little short.
        fourth_derivative = v * (w**4 + 6 * w**2 * alpha + 3 * alpha**2) + 4 * a * (w**3 + 3 * w * alpha)
        integration = fourth_derivative * dt**5 / 2880 + speed * alpha**2 * dt**5 / 192
        return ca.vertcat(across * w * dt + integration, across + integration, 0)


@functools.lru_cache(maxsize=16)
def wheel_noise(model: RobotModel, slip: Slip, delay: float) -> WheelNoise:
    """One for all the scenarios that share these, so that it is built once."""
    return WheelNoise(model, slip, delay)


def robot_frames(points: FloatArray, state_size: int) -> FloatArray:
    """For each state or point, the matrix that takes a deviation from the robot's frame to the map's."""
    cos, sin = np.cos(points[..., HEADING]), np.sin(points[..., HEADING])
    frames = np.tile(np.eye(state_size), (*cos.shape, 1, 1))
    frames[..., 0, 0], frames[..., 0, 1], frames[..., 1, 0], frames[..., 1, 1] = cos, -sin, sin, cos
    return frames


def at_any_heading(half_widths: FloatArray) -> FloatArray:
    """A box in the map's frame that holds this one in the robot's, whichever way that faces."""
    turned = half_widths.copy()
    turned[..., POSITION] = np.linalg.norm(half_widths[..., POSITION], axis=-1, keepdims=True)
    return turned
