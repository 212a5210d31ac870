"""From a dataset to a calibrated perception model."""

from pathlib import Path

import torch

from vision_sls_core.errors import InputError
from vision_sls_core.files import new_folder
from vision_sls_core.model_card import ModelCard
from vision_sls_core.progress import Progress, silent
from vision_sls_core.scenario import Scenario
from vision_sls_perception.certifying import calibrate, split
from vision_sls_perception.dataset import Dataset
from vision_sls_perception.training.export import export
from vision_sls_perception.training.features import SIZES, encode
from vision_sls_perception.training.network import fit_head
from vision_sls_perception.training.readout import Readout


def train(
    scenario: Scenario,
    dataset: Dataset,
    folder: Path,
    *,
    backbone: str,
    coverage: float,
    epochs: int,
    degree: int,
    learns_matrix: bool = False,
    progress: Progress = silent,
) -> ModelCard:
    """Train, export and calibrate. The folder appears only when all of that has succeeded."""
    names = [state.name for state in scenario.model.states]
    if dataset.state_names[:2] != tuple(names[:2]) or not set(dataset.state_names) <= set(names):
        raise InputError(
            f"The dataset's states are {', '.join(dataset.state_names)}, which {scenario.model_name} does not have."
        )
    training = split(len(dataset), coverage)[0]
    readout = Readout(scenario, [names.index(name) for name in dataset.state_names], dataset.states, learns_matrix)
    if Path(backbone).expanduser().is_dir():
        backbone = str(Path(backbone).expanduser().absolute())

    with new_folder(folder) as draft:
        fixed, features = encode(dataset, training, backbone, progress)
        network = torch.nn.Sequential(*fixed, *fit_head(dataset, features, readout, epochs, progress))
        size = SIZES[dataset.view][1] if len(fixed) else 0
        description = export(network, backbone if len(fixed) else "", size, dataset.frame(0), draft)
        card = calibrate(scenario.model, readout.matrix, draft, description, dataset, coverage, degree, progress)
        card.save(draft)
    return card
