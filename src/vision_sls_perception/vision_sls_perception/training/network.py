"""Fitting a head and its readout to fixed features."""

import torch
from torch import Tensor, nn

from vision_sls_core.progress import Progress
from vision_sls_perception.dataset import Dataset
from vision_sls_perception.training.heads import GridHead, Head, ScanHead, SpotHead
from vision_sls_perception.training.readout import Readout

_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 128, 2e-3, 0.07


def fit_head(dataset: Dataset, features: Tensor, readout: Readout, epochs: int, progress: Progress) -> nn.Sequential:
    """The head that suits the dataset's view, and the readout, trained on the features of its first frames."""
    states, steps = torch.from_numpy(dataset.states).float(), max(epochs * len(features) // _BATCH, 50)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        head = _head_for(dataset, features, readout)
        groups = [
            {"params": head.parameters(), "weight_decay": _WEIGHT_DECAY},
            {"params": readout.parameters(), "weight_decay": 0.0},
        ]
        optimiser = torch.optim.AdamW(groups, _LEARNING_RATE, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _LEARNING_RATE, total_steps=steps, pct_start=0.05, anneal_strategy="linear", cycle_momentum=False
        )
        for step in range(steps):
            batch = torch.randint(len(features), (_BATCH,))
            raw, own_loss = head.practise(features, batch, states[batch])
            optimiser.zero_grad()
            (readout.loss(raw, states[batch]) + own_loss).backward()
            optimiser.step()
            schedule.step()
            progress("Training the head", step + 1, steps)
    return nn.Sequential(head, readout).eval()


def _head_for(dataset: Dataset, features: Tensor, readout: Readout) -> Head:
    if dataset.extent is not None:
        return SpotHead(features, readout.outputs, dataset.extent, readout.center)
    return (ScanHead if dataset.scans is not None else GridHead)(features, readout.outputs)
