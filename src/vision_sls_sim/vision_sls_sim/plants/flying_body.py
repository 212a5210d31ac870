"""The G1 in flight. It shares its masses with the planner's model, and not its algorithm."""

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.models.humanoid import load_g1
from vision_sls_core.scenario import Scenario
from vision_sls_sim.noise import Dice
from vision_sls_sim.plants.continuous import ContinuousPlant


class FlyingBody(ContinuousPlant):
    """Solves the mass matrix for its accelerations, where the planner's model runs the articulated-body algorithm."""

    ticks_per_step = 5
    noise_share = 0.7

    def __init__(self, scenario: Scenario, dice: Dice) -> None:
        super().__init__(scenario, dice)
        self._body = load_g1()[0]
        self._data = self._body.createData()

    def rates(self, x: FloatArray, u: FloatArray) -> FloatArray:
        import pinocchio

        q, v = pinocchio.normalize(self._body, x[:30]), x[30:]
        mass = np.triu(pinocchio.crba(self._body, self._data, q))
        forces = -pinocchio.nonLinearEffects(self._body, self._data, q, v)
        forces[6:] += u
        attitude = pinocchio.Quaternion(q[3:7])
        turning = (attitude * pinocchio.Quaternion(0.0, *v[3:6])).coeffs() / 2
        return np.concatenate(
            [attitude.matrix() @ v[:3], turning, v[6:], np.linalg.solve(mass + np.triu(mass, 1).T, forces)]
        )

    def _pushed(self, state: FloatArray, half_widths: FloatArray) -> FloatArray:
        """A push turns the body, and does not stretch its quaternion. That turn is shrunk to stay in the box."""
        push, attitude = self._dice.within(half_widths), state[3:7] / np.linalg.norm(state[3:7])
        turn = push[3:7] - attitude * (attitude @ push[3:7])
        attitude = attitude + 0.99 * turn / max(1.0, np.max(np.abs(turn) / np.maximum(half_widths[3:7], 1e-300)))
        pushed = state + push
        pushed[3:7] = attitude / np.linalg.norm(attitude)
        return pushed
