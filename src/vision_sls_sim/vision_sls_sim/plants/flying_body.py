"""The G1 in flight. It shares its masses with the planner's model, and not its algorithm."""

import numpy as np

from vision_sls_core.models.humanoid import CONFIGURATION, QUATERNION, VELOCITY, load_g1
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.plants.continuous import ContinuousPlant


class FlyingBody(ContinuousPlant):
    """Solves the mass matrix for its accelerations, where the planner's model runs the articulated-body algorithm."""

    ticks_per_step = 5
    noise_share = 0.7

    def __init__(self, scenario: Scenario, sampler: NoiseSampler) -> None:
        super().__init__(scenario, sampler)
        self._body = load_g1()[0]
        self._data = self._body.createData()

    def rates(self, x: FloatArray, u: FloatArray) -> FloatArray:
        import pinocchio

        q, v = pinocchio.normalize(self._body, x[CONFIGURATION]), x[VELOCITY]
        mass = np.triu(pinocchio.crba(self._body, self._data, q))
        forces = -pinocchio.nonLinearEffects(self._body, self._data, q, v)
        forces[6:] += u
        attitude = pinocchio.Quaternion(q[QUATERNION])
        turning = (attitude * pinocchio.Quaternion(0.0, *v[3:6])).coeffs() / 2
        return np.concatenate(
            [attitude.matrix() @ v[:3], turning, v[6:], np.linalg.solve(mass + np.triu(mass, 1).T, forces)]
        )

    def _pushed(self, state: FloatArray, half_widths: FloatArray) -> FloatArray:
        """A push turns the body, and does not stretch its quaternion. That turn is shrunk to stay in the box."""
        push, attitude = self._sampler.within(half_widths), state[QUATERNION] / np.linalg.norm(state[QUATERNION])
        turn = push[QUATERNION] - attitude * (attitude @ push[QUATERNION])
        attitude = attitude + 0.99 * turn / max(1.0, np.max(np.abs(turn) / np.maximum(half_widths[QUATERNION], 1e-300)))
        pushed = state + push
        pushed[QUATERNION] = attitude / np.linalg.norm(attitude)
        return pushed
