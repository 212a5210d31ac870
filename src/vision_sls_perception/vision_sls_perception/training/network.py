"""Fitting the whole network: frozen backbone, fixed compression, trained head."""

import numpy as np
import torch
from torch import Tensor, nn

from vision_sls_core.progress import Progress
from vision_sls_perception.dataset import Dataset
from vision_sls_perception.encoder import check_shape
from vision_sls_perception.preprocessing import prepare
from vision_sls_perception.training.backbone import Backbone
from vision_sls_perception.training.grid_head import Compression, GridHead

# Four blocks at 112 px are what fits in 30 ms on one core. More of either gave little.
BLOCKS, INPUT_SIZE = 4, 112
_BATCH, _FRAMES_FOR_COMPRESSION = 32, 512


def fit_network(dataset: Dataset, frames: range, backbone_name: str, epochs: int, progress: Progress) -> nn.Sequential:
    """A network from prepared frames to (x, y, heading), trained on these frames of the dataset."""
    backbone = Backbone(backbone_name, BLOCKS, INPUT_SIZE)
    height, width = dataset.frame(0).shape[:2]

    def tokens(indices: range) -> Tensor:
        images = [dataset.frame(index) for index in indices]
        for image in images:
            check_shape(image, height, width)
        result: Tensor = backbone(torch.from_numpy(np.stack([prepare(image, INPUT_SIZE) for image in images])))
        return result

    def batches(indices: range) -> list[range]:
        return [indices[first : first + _BATCH] for first in range(0, len(indices), _BATCH)]

    spread = frames[:: 1 + len(frames) // _FRAMES_FOR_COMPRESSION]
    compression = Compression(torch.cat([tokens(batch) for batch in batches(spread)]))
    features = torch.empty(len(frames), backbone.side**2, compression.basis.shape[1], dtype=torch.float16)
    for batch, place in zip(batches(frames), features.split(_BATCH), strict=True):
        place.copy_(compression(tokens(batch)))
        progress("Encoding frames", batch.stop - frames.start, len(frames))

    poses = torch.from_numpy(dataset.states[frames]).float()
    with torch.random.fork_rng():
        torch.manual_seed(0)
        head = GridHead(features, poses)
        head.fit(features, poses, epochs, progress)
    return nn.Sequential(backbone, compression, head)
