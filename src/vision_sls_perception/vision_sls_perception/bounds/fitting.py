"""From an exported network and held-out frames to a model's card: its bound, its flags and their coverage."""

import dataclasses
import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_core.arrays import BoolArray, FloatArray, IntArray
from vision_sls_core.error_bound import ErrorBound
from vision_sls_core.errors import InputError, reading
from vision_sls_core.model_card import CalibrationSection, EncoderSection, FlaggingSection, ModelCard
from vision_sls_core.progress import Progress
from vision_sls_core.scenario import Sensor
from vision_sls_perception.bounds import conformal as calibration
from vision_sls_perception.bounds.splitting import Split, stretches
from vision_sls_perception.data.cache import Arrays
from vision_sls_perception.data.dataset import Dataset
from vision_sls_perception.localization.encoder import Encoder, is_flagged

# For a frame's miss and its spread: the share of ordinary frames that may be flagged, and the multiple of the median
# below which none is. A frame that is flagged for nothing can stop the robot.
_FLAGGED_SHARES, _NEVER_FLAGGED = (0.011, 0.009), (3.0, 2.5)
_DARKER = 1.15
"""Times as dark as any calibration frame. Noise then spoils the pose, though the points still agree."""
_CHUNK = 500


@dataclass(frozen=True, eq=False)
class Trial:
    """What an exported network made of some frames of a dataset: each output's error, and its doubts."""

    frames: IntArray
    states: FloatArray
    errors: FloatArray
    doubts: FloatArray

    def __getitem__(self, which: BoolArray | IntArray) -> "Trial":
        return Trial(*(values[which] for values in vars(self).values()))

    def __len__(self) -> int:
        return len(self.frames)

    def of(self, frames: IntArray) -> "Trial":
        """The part that is of these frames."""
        return self[np.isin(self.frames, frames)]

    def passed(self, flagging: FlaggingSection | None) -> "Trial":
        """The part that is not flagged."""
        return self[~is_flagged(self.doubts, flagging)]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A card, and the evidence for it: the trial of every held-out frame, and the 95% interval of the coverage."""

    card: ModelCard
    dataset: Dataset
    trial: Trial
    coverage_interval: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Network:
    """An exported network in its folder. Of its `sensor`, the error bound is yet to be found."""

    folder: Path
    encoder: EncoderSection
    state_names: tuple[str, ...]
    angles: tuple[int, ...]
    sensor: Sensor
    training_frames: int


def certify(
    network: Network,
    dataset: Dataset,
    states: FloatArray,
    split: Split,
    coverage: float,
    degree: int,
    progress: Progress,
) -> Outcome:
    """Bound a network's errors. `states` has the robot's whole state in each frame.

    If the split has no frames for fitting, the bound keeps the shape that the network's sensor has.
    """
    trial = _try(network, dataset, states, split.held_out, progress)
    flagging = None
    if network.encoder.camera is not None:
        flagging = _flagging(trial.of(np.r_[split.fitting, split.scaling]).doubts)
    passed = trial.passed(flagging)
    fitting, scaling, testing = passed.of(split.fitting), passed.of(split.scaling), passed.of(split.testing)
    if not len(testing):
        raise InputError("Every test frame is flagged, so the coverage cannot be measured. Record more frames.")

    shape: ErrorBound = network.sensor.error_bound
    if len(fitting):
        degree = calibration.supported_degree(degree, stretches(dataset)[fitting.frames])
        shape = calibration.fit_envelope(fitting.states, fitting.errors, variables=[0, 1], degree=degree)
    bound = calibration.scale_conformally(shape, scaling.states, scaling.errors, coverage)
    is_covered = calibration.covered(bound, testing.states, testing.errors)
    figures = CalibrationSection(
        stated_coverage=coverage,
        measured_coverage=is_covered.mean(),
        training_frames=network.training_frames,
        calibration_frames=len(scaling),
        test_frames=len(testing),
        flagged_share=1 - len(testing) / len(split.testing),
        flagging=flagging,
    )
    sensor = dataclasses.replace(network.sensor, error_bound=bound)
    card = ModelCard(network.state_names, network.angles, sensor, network.encoder, figures)
    return Outcome(card, dataset, trial, calibration.stretch_interval(is_covered, stretches(dataset)[testing.frames]))


def _flagging(doubts: FloatArray) -> FlaggingSection:
    miss, spread = (
        max(np.quantile(values, 1 - share, method="higher"), multiple * np.median(values))
        for values, share, multiple in zip(doubts.T[:2], _FLAGGED_SHARES, _NEVER_FLAGGED, strict=True)
    )
    return FlaggingSection(miss=miss, spread=spread, darkness=_DARKER * doubts[:, 2].max())


def _try(network: Network, dataset: Dataset, states: FloatArray, frames: IntArray, progress: Progress) -> Trial:
    """Errors are measured through the file that will run on the robot."""
    encoder = functools.cache(lambda: Encoder(network.folder, network.encoder))

    def observe(chunk: IntArray) -> Arrays:
        seen = []
        for index in chunk:
            with reading(f"{dataset.folder}, frame {index}"):
                seen.append(encoder().observe(dataset.frame(index)))
        return {"values": np.array([one.values for one in seen]), "doubts": np.array([one.doubts for one in seen])}

    chunks = []
    for first in range(0, len(frames), _CHUNK):
        chunk = frames[first : first + _CHUNK]
        chunks.append(dataset.cache.given(network.encoder, chunk).get(observe, chunk))
        progress("Measuring errors", first + len(chunk), len(frames))
    values, doubts = (np.concatenate([chunk[name] for chunk in chunks]) for name in ("values", "doubts"))
    if not np.isfinite(values).all():
        raise InputError(
            f"{dataset.folder}: frame {frames[~np.isfinite(values).all(axis=1)][0]} has a value that is not finite."
        )
    errors = calibration.observation_errors(network.angles, network.sensor.matrix, values, states[frames])
    return Trial(frames, states[frames], errors, doubts)
