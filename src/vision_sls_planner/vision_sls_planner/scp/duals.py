"""What the QP's multipliers are worth further back: to earlier tubes, and to the noise itself."""

from functools import cached_property

import numpy as np

from vision_sls_core.sls.constraints import rows_of
from vision_sls_core.sls.tubes import inputs_before, remainder_points
from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.scp.iterate import Iterate

# An interior-point solver leaves a multiplier on every row. Under this share of the largest, it means zero.
_INACTIVE = 1e-5


class Duals:
    """The multipliers of an iterate's widths, passed back when they are first needed."""

    def __init__(self, iterate: Iterate, multipliers: FloatArray) -> None:
        self.iterate = iterate
        self.multipliers = np.where(multipliers > _INACTIVE * multipliers.max(), multipliers, 0)

    @property
    def rows(self) -> FloatArray:
        """The cost of one more unit of each row's width, shape (T + 1, rows)."""
        return self._passed_back[0]

    @property
    def errors(self) -> FloatArray:
        """The cost of one more unit of each step's error bound, shape (T, ny)."""
        return self._passed_back[1]

    @cached_property
    def _passed_back(self) -> tuple[FloatArray, FloatArray]:
        return _pass_back(self.iterate, self.multipliers)


def _pass_back(iterate: Iterate, multipliers: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Differentiate `sum(multipliers * widths)` backwards through the forward pass that made the tubes.

    A wider heading tube means a larger remainder, and so wider position tubes later. Without that term, feedback
    narrows a position tube by steering harder, until the certificate diverges.
    """
    scenario, noise, points = iterate.scenario, iterate.tubes.noise, iterate.points[:-1]
    nx, size, bound = scenario.model.state_size, points.shape[1], scenario.sensor.error_bound
    rows = multipliers.copy()
    of_sizes = np.zeros_like(noise.sizes)
    of_remainder = of_sizes if noise.is_box else np.zeros_like(noise.sizes)
    process, errors = noise.process(of_remainder), noise.observation(of_sizes)

    slopes = slopes_before = None
    if scenario.bounds_linearization and rows.any():
        boxes = np.minimum(iterate.tubes.widths[:-1, :size], iterate.ceiling)
        slopes = np.zeros((scenario.horizon, nx + noise.output_size, size))
        slopes[:, :nx] = scenario.equations.remainder_slope(remainder_points(scenario, points), boxes)
        if (wheels := scenario.wheel_noise) is not None:
            of_slip = wheels.slope(points, boxes, inputs_before(scenario, points, boxes))
            slopes[:, :nx] += of_slip[..., :size]
            slopes_before = of_slip[..., size:]
        if not bound.is_constant:
            slopes[:, nx:, bound.states] = bound.about(points).greatest_slope(boxes)

    for k in reversed(range(scenario.horizon + 1)):
        if slopes is not None and k < scenario.horizon:
            rows[k, :size] += np.concatenate([process[k], errors[k]]).dot(slopes[k])
            if slopes_before is not None and k:
                rows[k - 1, nx:size] += process[k].dot(slopes_before[k])
        if not rows[k].any():
            continue
        step = rows_of(iterate.response[k], iterate.constraints.directions[k])
        count = step.shape[1]
        of_remainder[:count] += rows[k].dot(np.abs(step))
        if not noise.is_box:
            norms = np.maximum(noise.block_norms(step, k), 1e-300).repeat(noise.block_sizes[: 2 * k + 1], axis=1)
            of_sizes[:count] += rows[k].dot(step * step * noise.sizes[:count] / norms)
    return rows, errors
