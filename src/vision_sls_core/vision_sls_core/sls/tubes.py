"""Tubes: the most by which admissible noise can move each constrained quantity from its plan."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.sls.constraints import Constraints, at_both_ends, rows_of
from vision_sls_core.sls.response import Noise, Response
from vision_sls_core.util.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Tubes:
    """A half-width for each row of the constraints, and the noise that they were computed for.

    `bulge`, shape (T,), is how far the path between two steps can leave their chord. The widths of the obstacle
    rows include it.
    """

    widths: FloatArray
    noise: Noise
    bulge: FloatArray


def nominal_noise(scenario: Scenario, points: FloatArray, observation_bound: FloatArray | None = None) -> Noise:
    """The noise as the scenario states it, with the error bound taken on the trajectory itself.

    A plan's `observation_bound` takes that bound's place. A blind step has no gains, so its error counts as zero.
    """
    process = np.tile(scenario.dt * scenario.process_rate, (scenario.horizon, 1))
    if observation_bound is None:
        errors = scenario.sensor.error_bound.at(points[:-1])
    else:
        errors = np.where(np.isinf(observation_bound), 0.0, observation_bound)
    sizes = np.concatenate([scenario.initial_error, np.hstack([process, errors]).ravel()])
    return Noise(sizes, np.zeros_like(sizes), process.shape[1], errors.shape[1], scenario.noise_is_box)


def propagate(
    scenario: Scenario,
    points: FloatArray,
    response: Response,
    constraints: Constraints,
    defects: FloatArray | None = None,
    ceiling: FloatArray | None = None,
    observation_bound: FloatArray | None = None,
) -> Tubes:
    """The tubes of a response, in one pass forward.

    Under `bounded`, a step's tube gives the remainder and the error bound over that tube, and those reach only
    later steps: so the pass is a proof by induction. `defects`, shape (T + 1, nx), is how far each state is from
    the start or from the model's step, and counts as noise. A `ceiling` on the half-widths that the remainder
    sees keeps a diverging pass finite, for the planner's search. A pass that reaches it proves nothing.
    """
    nx, bound, size = scenario.model.state_size, scenario.sensor.error_bound, points.shape[1]
    noise = nominal_noise(scenario, points, observation_bound)
    remainders, errors = noise.process(noise.remainder), noise.observation(noise.sizes)
    if defects is not None:
        noise.remainder[:nx], remainders[:] = defects[0], defects[1:]
    varies = observation_bound is None and not bound.is_constant
    expansion = bound.about(points[:-1]) if scenario.bounds_linearization and varies else None

    widths = np.empty_like(constraints.values)
    for k, step_response in enumerate(response):
        widths[k] = noise.support(rows_of(step_response, constraints.normals[k]), k)
        if scenario.bounds_linearization and k < scenario.horizon:
            box = widths[k, :size] if ceiling is None else np.minimum(widths[k, :size], ceiling)
            remainders[k] += scenario.equations.remainder(points[k], box)
            if expansion is not None:
                # Under `ball` too: a smaller bound's ball lies inside that of a larger one.
                errors[k] = expansion.greatest(k, box)

    bulge = np.zeros(scenario.horizon)
    if scenario.checks_bulge:
        boxes = widths[:-1, :size] if ceiling is None else np.minimum(widths[:-1, :size], ceiling)
        acceleration = np.linalg.norm(scenario.equations.acceleration_bound(points[:-1], boxes), axis=1)
        # Process noise may push one way for half a step and back again, unseen at both ends.
        bulge = acceleration * scenario.dt**2 / 8 + np.linalg.norm(scenario.process_rate[:2]) * scenario.dt / 2
        widths[:, size:] += at_both_ends(bulge[:, None]).repeat(constraints.normals.shape[1] // 2, axis=1)
    return Tubes(widths, noise, bulge)
