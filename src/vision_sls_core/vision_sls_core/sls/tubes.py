"""Tubes: the most by which admissible noise can move each constrained quantity from its plan."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.problem.slip import robot_frames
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
    """The noise as the scenario states it, with the error bound and the slip taken on the trajectory itself.

    A plan's `observation_bound` takes that bound's place. A blind step has no gains, so its error counts as zero.
    """
    process = np.tile(scenario.dt * scenario.process_rate, (scenario.horizon, 1))
    if scenario.slip is not None and scenario.noise_is_box:
        process = _in_robot_frames(points, process) + _nominal_slip(scenario, points)
    elif scenario.slip is not None:
        process[:, POSITION] = process[:, POSITION].max()  # A round ball is the same in every frame.
    if observation_bound is None:
        errors = scenario.sensor.error_bound.at(points[:-1])
    else:
        errors = np.where(np.isinf(observation_bound), 0.0, observation_bound)
    sizes = np.concatenate([scenario.initial_error, np.hstack([process, errors]).ravel()])
    return Noise(sizes, np.zeros_like(sizes), process.shape[1], errors.shape[1], scenario.noise_is_box)


def carries_slip(scenario: Scenario, observation_bound: FloatArray | None) -> bool:
    """Whether the tubes add slip to each frame's bound. An inline bound is taken as it stands."""
    is_from_model = bool(scenario.sensor.fingerprint) or observation_bound is not None
    return scenario.slip is not None and scenario.timing.frame_gap > 0 and is_from_model


def inputs_before(scenario: Scenario, points: FloatArray, widths: FloatArray) -> FloatArray:
    """For each step, the input of the step before and then its half-widths, shape (n, 2 nu)."""
    inputs = slice(scenario.model.state_size, points.shape[1])
    first = np.r_[np.zeros(scenario.model.input_size), scenario.input_before_start]
    return np.vstack([first, np.hstack([points[:-1, inputs], widths[:-1, inputs]])])


def remainder_points(scenario: Scenario, points: FloatArray) -> FloatArray:
    """Where to take the remainder. That of a base which faces along x is any base's, in its own frame."""
    return points if scenario.slip is None else np.where(np.arange(points.shape[1]) == HEADING, 0.0, points)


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

    Under `bounded`, a step's tube gives the remainder, the slip and the error bound over that tube, and those reach
    only later steps: so the pass is a proof by induction. `defects`, shape (T + 1, nx), is how far each state is from
    the start or from the model's step, and counts as noise. A `ceiling` on the half-widths that the remainder
    sees keeps a diverging pass finite, for the planner's search. A pass that reaches it proves nothing.
    """
    nx, bound, size = scenario.model.state_size, scenario.sensor.error_bound, points.shape[1]
    noise = nominal_noise(scenario, points, observation_bound)
    remainders, errors = noise.process(noise.remainder), noise.observation(noise.sizes)
    if defects is not None:
        noise.remainder[:nx] = defects[0]
        remainders[:] = defects[1:] if scenario.slip is None else _in_robot_frames(points, defects[1:])
    wheels, centers = scenario.wheel_noise, remainder_points(scenario, points)
    if wheels is not None:
        before, nominal_slip = inputs_before(scenario, points, 0 * points), _nominal_slip(scenario, points)
        if not scenario.noise_is_box:
            remainders += nominal_slip
        carried, to_outputs = noise.observation(noise.remainder), _slip_to_outputs(scenario, points, observation_bound)
    varies = observation_bound is None and not bound.is_constant
    expansion = bound.about(points[:-1]) if scenario.bounds_linearization and varies else None

    widths = np.empty_like(constraints.values)
    for k, step_response in enumerate(response):
        widths[k] = noise.support(rows_of(step_response, constraints.directions[k]), k)
        if scenario.bounds_linearization and k < scenario.horizon:
            box = widths[k, :size] if ceiling is None else np.minimum(widths[k, :size], ceiling)
            remainders[k] += scenario.equations.remainder(centers[k], box)
            if wheels is not None:
                slip = wheels.over_tube(points[k], box, before[k])
                remainders[k] += slip - nominal_slip[k]
                # A frame is carried to its step through a part of this step, or of the one before.
                carried[k : k + 2] = np.maximum(carried[k : k + 2], to_outputs[k] @ slip)
                before[k + 1, size - nx :] = box[nx:]
            if expansion is not None:
                # Under `ball` too: a smaller bound's ball lies inside that of a larger one.
                errors[k] = expansion.greatest(k, box)

    bulge = np.zeros(scenario.horizon)
    if scenario.checks_bulge:
        boxes = widths[:-1, :size] if ceiling is None else np.minimum(widths[:-1, :size], ceiling)
        acceleration = np.linalg.norm(scenario.equations.acceleration_bound(points[:-1], boxes), axis=1)
        # Process noise may push one way for half a step and back again, unseen at both ends.
        bulge = acceleration * scenario.dt**2 / 8 + np.linalg.norm(scenario.process_rate[:2]) * scenario.dt / 2
        if wheels is not None:  # A ramp's lag comes all at once, so the whole of it may lie off the chord.
            bulge += np.linalg.norm((noise.process(noise.sizes) + remainders)[:, POSITION], axis=1)
        at_planes = at_both_ends(bulge[:, None]).repeat(constraints.normals.shape[1] // 2, axis=1)
        widths[:, size : constraints.first_linear] += at_planes
    return Tubes(widths, noise, bulge)


def _nominal_slip(scenario: Scenario, points: FloatArray) -> FloatArray:
    assert scenario.wheel_noise is not None
    return scenario.wheel_noise.over_tube(points, 0 * points, inputs_before(scenario, points, 0 * points))[:-1]


def _slip_to_outputs(scenario: Scenario, points: FloatArray, observation_bound: FloatArray | None) -> FloatArray:
    """From a step's slip to what it adds to the error of a frame that is carried through it, shape (T, ny, nx)."""
    is_carried = carries_slip(scenario, observation_bound)
    return is_carried * np.abs(scenario.sensor.matrix @ robot_frames(points[:-1], scenario.model.state_size))


def _in_robot_frames(points: FloatArray, half_widths: FloatArray) -> FloatArray:
    """For each step, a box in the robot's frame that holds this one in the map's."""
    return (half_widths[:, None] @ np.abs(robot_frames(points[:-1], half_widths.shape[1])))[:, 0]
