"""Optimise the flight phase of a backflip for the G1, and write it as a reference: make_backflip.py OUTPUT.npz

The joints follow splines, the same on both sides, and the body goes where momentum takes it. Least squares chooses
the take-off and the splines' knots to land upright after one turn, with little torque and little spin.
"""

import sys
from pathlib import Path

import numpy as np
import pinocchio
from scipy.integrate import odeint
from scipy.interpolate import CubicSpline
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from vision_sls_core.models.humanoid import JOINTS, load_g1
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.files import write_arrays

TIMES = np.linspace(0, 0.6, 61)
MOVING = ("hip_pitch", "knee", "ankle_pitch", "shoulder_pitch", "elbow")
TAKE_OFF, LANDING = np.array([-0.2, 0.5, -0.1, -2.0, 0.9]), np.array([-1.0, 1.1, -0.3, -0.6, 0.8])
TUCK_LIMITS = np.array([[-2.1, 0.3, -0.6, -2.6, -0.6], [0.0, 2.4, 0.3, 0.5, 1.6]])
TAKE_OFF_HEIGHT, TAKE_OFF_PITCH, LANDING_HEIGHT, LANDING_PITCH = 0.78, -0.2, 0.7, 0.2 - 2 * np.pi

BODY = load_g1()[0]
DATA = BODY.createData()
SPREAD = np.array([[joint.endswith(name) for name in MOVING] for joint in JOINTS], float)
# The arms are held a little out from the body.
REST = np.array([{"left_shoulder_roll": 0.4, "right_shoulder_roll": -0.4}.get(joint, 0.0) for joint in JOINTS])


def fly(choice: FloatArray) -> tuple[FloatArray, FloatArray]:
    """States and torques, for a take-off (forward speed, upward speed, spin) and three knots of each spline."""
    knots = np.vstack([TAKE_OFF, choice[3:].reshape(3, -1), LANDING]) @ SPREAD.T + REST
    joints = CubicSpline(np.linspace(0, TIMES[-1], 5), knots, bc_type="clamped")

    def dynamics(base: FloatArray, time: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        q = pinocchio.normalize(BODY, np.concatenate([base[:7], joints(time)]))
        v = np.concatenate([base[7:], joints(time, 1)])
        forces = pinocchio.rnea(BODY, DATA, q, v, np.concatenate([np.zeros(6), joints(time, 2)])).copy()
        upper = np.triu(pinocchio.crba(BODY, DATA, q))[:6]
        acceleration = np.linalg.solve(upper[:, :6] + np.triu(upper[:, :6], 1).T, -forces[:6])
        attitude = pinocchio.Quaternion(q[3:7])
        turning = (attitude * pinocchio.Quaternion(0.0, *v[3:6])).coeffs() / 2
        rate = np.concatenate([attitude.matrix() @ v[:3], turning, acceleration])
        return rate, np.concatenate([q, v]), forces[6:] + upper[:, 6:].T @ acceleration

    lean = Rotation.from_euler("y", TAKE_OFF_PITCH)
    start = np.r_[0, 0, TAKE_OFF_HEIGHT, lean.as_quat(), lean.inv().apply([choice[0], 0, choice[1]]), 0, choice[2], 0]
    bases = odeint(lambda base, time: dynamics(base, time)[0], start, TIMES, rtol=1e-7, atol=1e-7)
    _, states, torques = zip(*map(dynamics, bases, TIMES), strict=True)
    return np.array(states), np.array(torques)


def misses(choice: FloatArray) -> FloatArray:
    states, torques = fly(choice)
    pitch = 2 * np.unwrap(np.arctan2(states[:, 4], states[:, 6]))
    landing = [states[-1, 0] + 0.15, states[-1, 2] - LANDING_HEIGHT, (pitch[-1] - LANDING_PITCH) / 3]
    return np.r_[100 * np.array(landing), 0.7 * choice[2], 3e-3 * torques.ravel()]


if __name__ == "__main__":
    lower, upper = (
        np.r_[ends, np.tile(limit, 3)] for ends, limit in zip(([-3, 0, -20], [3, 6, 0]), TUCK_LIMITS, strict=True)
    )
    guess = np.r_[-0.3, 2.8, -7.0, np.tile([-1.6, 1.8, 0.0, -1.0, 0.5], 3)]
    best = least_squares(misses, guess, bounds=(lower, upper), diff_step=1e-3, ftol=1e-3)
    states, torques = fly(best.x)
    write_arrays(Path(sys.argv[1]), {"states": states.round(6)})
    print(f"Take-off spin {best.x[2]:.1f} rad/s, greatest torque {np.abs(torques).max():.0f} N m.")
