"""From an exported network and a dataset to the model's card: its bound, its region, and its measured coverage."""

from pathlib import Path

import numpy as np

from vision_sls_core.arrays import FloatArray, wrap
from vision_sls_core.errors import InputError
from vision_sls_core.model_card import CalibrationSection, EncoderSection, ModelCard
from vision_sls_core.models import RobotModel
from vision_sls_core.progress import Progress
from vision_sls_core.scenario import Box, Sensor
from vision_sls_perception import calibration
from vision_sls_perception.dataset import Dataset
from vision_sls_perception.encoder import Encoder

_FEWEST_FRAMES = 200


def split(count: int, coverage: float) -> tuple[range, range, range, range]:
    """Stretches of a dataset, for the head, the envelope, its scale, and the test. Neighbours stay together."""
    if not 0.5 <= coverage < 1:
        raise InputError(f"coverage is {coverage:g}, but must be at least 0.5 and less than 1.")
    needed = calibration.frames_needed(coverage)
    if count < (fewest := max(3 * needed, _FEWEST_FRAMES)):
        raise InputError(f"The dataset has {count} frames, and a coverage of {coverage:g} needs at least {fewest}.")
    scaling, other = max(count // 10, needed), count * 3 // 40
    edges = [0, count - scaling - 2 * other, count - scaling - other, count - other, count]
    return range(*edges[0:2]), range(*edges[1:3]), range(*edges[2:4]), range(*edges[3:5])


def calibrate(
    robot: RobotModel,
    matrix: FloatArray,
    folder: Path,
    description: EncoderSection,
    dataset: Dataset,
    coverage: float,
    degree: int,
    progress: Progress,
) -> ModelCard:
    """Bound the errors of a network. They are measured through the file that will run on the robot."""
    encoder, (training, fitting, scaling, testing) = Encoder(folder, description), split(len(dataset), coverage)
    names = tuple(state.name for state in robot.states)
    shown = [names.index(name) for name in dataset.state_names]
    states = np.zeros((len(dataset), robot.state_size))
    states[:, shown] = dataset.states

    # The region is the box that the calibration frames span. Headings are counted within it.
    lower, upper = np.full(robot.state_size, -np.inf), np.full(robot.state_size, np.inf)
    lower[shown], upper[shown] = dataset.states[scaling].min(axis=0), dataset.states[scaling].max(axis=0)
    for angle in set(robot.angles) & set(shown):
        lower[angle], upper[angle] = ends = calibration.heading_range(states[:, angle])
        if np.isfinite(ends[0]):
            states[:, angle] = np.mean(ends) + wrap(states[:, angle] - np.mean(ends))

    def errors(step: str, frames: range) -> tuple[FloatArray, FloatArray]:
        seen = np.empty((len(frames), len(matrix)))
        for done, index in enumerate(frames):
            seen[done] = encoder.observe(dataset.frame(index))
            progress(step, done + 1, len(frames))
        return states[frames], calibration.observation_errors(robot, matrix, seen, states[frames])

    envelope = calibration.fit_envelope(*errors("Fitting the bound", fitting), variables=[0, 1], degree=degree)
    bound = calibration.scale_conformally(envelope, *errors("Calibrating", scaling), coverage)
    return ModelCard(
        state_names=names,
        sensor=Sensor(matrix, bound, Box(lower, upper)),
        encoder=description,
        calibration=CalibrationSection(
            stated_coverage=coverage,
            measured_coverage=calibration.covered(bound, *errors("Testing", testing)) / len(testing),
            training_frames=len(training),
            calibration_frames=len(scaling),
            test_frames=len(testing),
        ),
    )
