"""From a dataset to a calibrated perception model."""

from pathlib import Path

import numpy as np

from vision_sls_core.arrays import FloatArray, wrap
from vision_sls_core.errors import InputError
from vision_sls_core.files import new_folder
from vision_sls_core.model_card import CalibrationSection, EncoderSection, ModelCard
from vision_sls_core.models import RobotModel
from vision_sls_core.progress import Progress, silent
from vision_sls_core.scenario import Box, Sensor
from vision_sls_perception import calibration
from vision_sls_perception.dataset import Dataset
from vision_sls_perception.encoder import Encoder
from vision_sls_perception.training.export import export
from vision_sls_perception.training.network import INPUT_SIZE, fit_network

_POSE = ("x", "y", "heading")
_FEWEST_FRAMES = 200
# A gap in the recorded headings that is narrower than this, in radians, is chance and not an edge.
_FULL_TURN_GAP = 0.2


def train(
    robot: RobotModel,
    dataset: Dataset,
    folder: Path,
    *,
    backbone: str,
    coverage: float,
    epochs: int,
    degree: int,
    progress: Progress = silent,
) -> ModelCard:
    """Train, export and calibrate. The folder appears only when all of that has succeeded."""
    names = tuple(state.name for state in robot.states)
    if not names[:3] == dataset.state_names == _POSE:
        raise InputError(f"Training needs a robot and a dataset whose states begin with {', '.join(_POSE)}.")
    training = split(len(dataset), coverage)[0]
    if Path(backbone).expanduser().is_dir():
        backbone = str(Path(backbone).expanduser().absolute())

    with new_folder(folder) as draft:
        network = fit_network(dataset, training, backbone, epochs, progress)
        description = export(network, backbone, INPUT_SIZE, dataset.frame(0).shape, draft)
        card = calibrate(names, draft, description, dataset, coverage, degree, progress)
        card.save(draft)
    return card


def calibrate(
    names: tuple[str, ...],
    folder: Path,
    description: EncoderSection,
    dataset: Dataset,
    coverage: float,
    degree: int,
    progress: Progress,
) -> ModelCard:
    """Bound the errors of an exported network. They are measured through the file that will run on the robot."""
    encoder, (training, fitting, scaling, testing) = Encoder(folder, description), split(len(dataset), coverage)

    def errors(step: str, frames: range) -> tuple[FloatArray, FloatArray]:
        seen = np.empty((len(frames), len(_POSE)))
        for done, index in enumerate(frames):
            seen[done] = encoder.observe(dataset.frame(index))
            progress(step, done + 1, len(frames))
        return dataset.states[frames], calibration.pose_errors(seen, dataset.states[frames])

    envelope = calibration.fit_envelope(*errors("Fitting the bound", fitting), variables=[0, 1], degree=degree)
    bound = calibration.scale_conformally(envelope, *errors("Calibrating", scaling), coverage)
    return ModelCard(
        state_names=names,
        sensor=Sensor(np.eye(len(_POSE), len(names)), bound, _region(dataset.states[scaling], len(names))),
        encoder=description,
        calibration=CalibrationSection(
            stated_coverage=coverage,
            measured_coverage=calibration.covered(bound, *errors("Testing", testing)) / len(testing),
            training_frames=len(training),
            calibration_frames=len(scaling),
            test_frames=len(testing),
        ),
    )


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


def _region(poses: FloatArray, state_size: int) -> Box:
    """The box that the calibration frames span."""
    lower, upper = np.full(state_size, -np.inf), np.full(state_size, np.inf)
    lower[:2], upper[:2] = poses[:, :2].min(axis=0), poses[:, :2].max(axis=0)
    headings = np.sort(wrap(poses[:, 2]))
    gaps = np.diff(headings, prepend=headings[-1] - 2 * np.pi)
    if gaps.max() > _FULL_TURN_GAP:
        lower[2] = headings[gaps.argmax()]
        upper[2] = lower[2] + 2 * np.pi - gaps.max()
    return Box(lower, upper)
