"""The Unitree G1 in flight, on Pinocchio."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vision_sls_core.models.base import RobotModel, Variable
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.extras import missing_extra

_URDF = "share/example-robot-data/robots/g1_description/urdf/g1_29dof_rev_1_0.urdf"
_LEG = ("hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_pitch", "ankle_roll")
_ARM = ("shoulder_pitch", "shoulder_roll", "shoulder_yaw", "elbow", "wrist_roll")
JOINTS = (
    *(f"{side}_{joint}" for side in ("left", "right") for joint in _LEG),
    "waist_yaw",
    *(f"{side}_{joint}" for side in ("left", "right") for joint in _ARM),
)
POSITION, QUATERNION, JOINT_ANGLES = slice(0, 3), slice(3, 7), slice(7, 30)
_LINEAR, _ANGULAR, _JOINT_RATES = slice(30, 33), slice(33, 36), slice(36, 59)
CONFIGURATION, VELOCITY, _STATE, _INPUT = slice(0, 30), slice(30, 59), slice(0, 59), slice(59, 82)

# In one step of 0.01 s, RK4 misses the rates of the light arms by many times the paper's process noise.
_SUBSTEPS = 4


@functools.cache
def load_g1() -> tuple[Any, str]:
    """Pinocchio's model of the G1 with 23 joints, and the path of its URDF.

    The packaged robot has 29. Waist roll and pitch, and each wrist's pitch and yaw, are locked at zero.
    """
    try:
        import pinocchio
    except ImportError as error:
        raise missing_extra("humanoid", "The humanoid", "Pinocchio") from error
    # example-robot-data installs under the same prefix as Pinocchio, from pip and from ROS alike.
    found = [str(prefix / _URDF) for prefix in Path(pinocchio.__file__).parents if (prefix / _URDF).is_file()]
    if not found:
        raise missing_extra("humanoid", "The humanoid", "example-robot-data")
    path = found[0]
    whole = pinocchio.buildModelFromUrdf(path, pinocchio.JointModelFreeFlyer())
    locked = [
        index for index, name in enumerate(whole.names) if index > 1 and name.removesuffix("_joint") not in JOINTS
    ]
    return pinocchio.buildReducedModel(whole, locked, pinocchio.neutral(whole)), path


class Humanoid(RobotModel):
    """59 plain coordinates: position, quaternion (x, y, z, w), joints, body-frame velocity, joint rates.

    The quaternion is renormalised wherever it is used and after each step, which keeps the step on the manifold.
    It has no contacts, and no bound on its remainder, so its plans are `linearised`.
    """

    states = (
        *(Variable(axis, "m") for axis in "xyz"),
        *(Variable(f"quaternion_{axis}", "") for axis in "xyzw"),
        *(Variable(joint, "rad") for joint in JOINTS),
        *(Variable(f"{axis}_velocity", "m/s") for axis in "xyz"),
        *(Variable(f"{axis}_spin", "rad/s") for axis in "xyz"),
        *(Variable(f"{joint}_rate", "rad/s") for joint in JOINTS),
    )
    inputs = tuple(Variable(f"{joint}_torque", "N m") for joint in JOINTS)
    quaternions = (3,)

    def __init__(self, dt: float, integrator: str = "rk4") -> None:
        super().__init__(dt, integrator)
        self._body = load_g1()[0]
        self._data = self._body.createData()
        # Each stage's share of the step, and of the result.
        self._stages = ((0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1, 1 / 6)) if integrator == "rk4" else ((0, 1),)
        self._h = dt / _SUBSTEPS

    def step(self, point: FloatArray) -> FloatArray:
        return _each(self._step, point)

    def jacobian(self, point: FloatArray) -> FloatArray:
        return _each(self._jacobian, point)

    def _step(self, point: FloatArray) -> FloatArray:
        x = point[_STATE]
        for _ in range(_SUBSTEPS):
            x = self._substep(x, point[_INPUT])
        return x

    def _jacobian(self, point: FloatArray) -> FloatArray:
        x, jacobian = point[_STATE], np.eye(59, 82)
        for _ in range(_SUBSTEPS):
            x, jacobian = self._substep_with_slope(x, point[_INPUT], jacobian)
        return jacobian

    def _substep(self, x: FloatArray, u: FloatArray) -> FloatArray:
        rate = 0 * x
        result = x.copy()
        for lead, weight in self._stages:
            rate = self._rate(x + lead * self._h * rate, u)
            result += weight * self._h * rate
        result[QUATERNION] /= np.linalg.norm(result[QUATERNION])
        return result

    def _substep_with_slope(self, x: FloatArray, u: FloatArray, so_far: FloatArray) -> tuple[FloatArray, Any]:
        """The same, carrying the derivative of x in the step's point."""
        rate, slope, result, jacobian = 0 * x, 0 * so_far, x.copy(), so_far.copy()
        for lead, weight in self._stages:
            stage = x + lead * self._h * rate
            rate, (by_state, by_input) = self._rate(stage, u), self._rate_slopes(stage, u)
            slope = by_state @ (so_far + lead * self._h * slope)
            slope[VELOCITY, _INPUT] += by_input
            result += weight * self._h * rate
            jacobian += weight * self._h * slope
        jacobian[QUATERNION] = _unit_slope(result[QUATERNION]) @ jacobian[QUATERNION]
        result[QUATERNION] /= np.linalg.norm(result[QUATERNION])
        return result, jacobian

    def _rate(self, x: FloatArray, u: FloatArray) -> FloatArray:
        import pinocchio

        q, rotation, turning = _pose(x)
        acceleration = pinocchio.aba(self._body, self._data, q, x[VELOCITY], np.concatenate([np.zeros(6), u]))
        return np.concatenate([rotation @ x[_LINEAR], turning @ x[_ANGULAR] / 2, x[_JOINT_RATES], acceleration])

    def _rate_slopes(self, x: FloatArray, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        import pinocchio

        q, rotation, turning = _pose(x)
        torques = np.concatenate([np.zeros(6), u])
        by_pose, by_velocity, by_torque = pinocchio.computeABADerivatives(
            self._body, self._data, q, x[VELOCITY], torques
        )
        unit = _unit_slope(x[QUATERNION])
        # Pinocchio differentiates by a small turn in the body's frame. This is that turn for a change of quaternion.
        turn, spin = 2 * turning.T @ unit, x[_ANGULAR]
        slope = np.zeros((59, 59))
        slope[:3, QUATERNION], slope[:3, _LINEAR] = -rotation @ _cross(x[_LINEAR]) @ turn, rotation
        slope[QUATERNION, QUATERNION] = np.block([[-_cross(spin), spin[:, None]], [-spin, 0]]) @ unit / 2
        slope[QUATERNION, _ANGULAR], slope[JOINT_ANGLES, 36:] = turning / 2, np.eye(23)
        slope[VELOCITY, QUATERNION], slope[VELOCITY, JOINT_ANGLES] = by_pose[:, 3:6] @ turn, by_pose[:, 6:]
        slope[VELOCITY, VELOCITY] = by_velocity
        return slope, by_torque[:, 6:].copy()


def _each(function: Callable[[FloatArray], FloatArray], points: FloatArray) -> FloatArray:
    return function(points) if points.ndim == 1 else np.array([function(point) for point in points])


def _cross(v: FloatArray) -> FloatArray:
    return np.array([[0, -v[2], v[1]], [v[2], 0, -v[0]], [-v[1], v[0], 0]])


def _pose(x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The configuration with a unit quaternion, its rotation matrix, and the map from spin to twice its rate."""
    q = x[CONFIGURATION].copy()
    q[QUATERNION] /= np.linalg.norm(q[QUATERNION])
    i, j, k, w = q[QUATERNION].tolist()
    turning = np.array([[w, -k, j], [k, w, -i], [-j, i, w], [-i, -j, -k]])
    return q, np.array([[w, -k, j, -i], [k, w, -i, -j], [-j, i, w, -k]]) @ turning, turning


def _unit_slope(quaternion: FloatArray) -> FloatArray:
    length = np.linalg.norm(quaternion)
    return (np.eye(4) - np.outer(quaternion, quaternion) / length**2) / length
