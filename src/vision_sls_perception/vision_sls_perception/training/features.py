"""What a head is trained on: the fixed stages of the network, run once over the training frames."""

import numpy as np
import torch
from torch import Tensor, nn

from vision_sls_core.progress import Progress
from vision_sls_perception.dataset import Dataset
from vision_sls_perception.encoder import check_shape
from vision_sls_perception.preprocessing import prepare
from vision_sls_perception.training.backbone import Backbone

# Blocks, pixels and principal components: what fits in 30 ms on one core. Seen from above a robot is a few pixels
# wide, so resolution counts for more than depth.
SIZES = {"onboard": (4, 112, 128), "overhead": (2, 224, 64)}
_BATCH, _FRAMES_FOR_COMPRESSION = 32, 512


class Compression(nn.Module):
    """Each token's leading principal components, half whitened. For a fixed camera, the background is taken off."""

    mean: Tensor
    basis: Tensor

    def __init__(self, tokens: Tensor, components: int, is_fixed: bool) -> None:
        super().__init__()
        mean = tokens.median(0).values if is_fixed else tokens.mean((0, 1))
        variances, directions = torch.linalg.eigh(torch.cov((tokens - mean).flatten(0, 1).T))
        self.register_buffer("mean", mean)
        self.register_buffer("basis", directions[:, -components:] / variances[-components:].clamp(min=1e-4) ** 0.25)

    def forward(self, tokens: Tensor) -> Tensor:
        return (tokens - self.mean) @ self.basis


def encode(dataset: Dataset, frames: range, backbone_name: str, progress: Progress) -> tuple[nn.Sequential, Tensor]:
    """The fixed stages, and what they make of each of these frames."""
    if dataset.scans is not None:
        return nn.Sequential(), torch.from_numpy(np.stack([prepare(dataset.frame(index), 0) for index in frames]))
    blocks, size, components = SIZES[dataset.view]
    backbone, shape = Backbone(backbone_name, blocks, size), dataset.frame(0).shape

    def tokens(indices: range) -> Tensor:
        images = [dataset.frame(index) for index in indices]
        for image in images:
            check_shape(image, shape)
        return backbone(torch.from_numpy(np.stack([prepare(image, size) for image in images])))

    def batches(indices: range) -> list[range]:
        return [indices[first : first + _BATCH] for first in range(0, len(indices), _BATCH)]

    spread = frames[:: 1 + len(frames) // _FRAMES_FOR_COMPRESSION]
    compression = Compression(
        torch.cat([tokens(batch) for batch in batches(spread)]), components, dataset.view == "overhead"
    )
    features = torch.empty(len(frames), backbone.side**2, compression.basis.shape[1], dtype=torch.float16)
    for batch, place in zip(batches(frames), features.split(_BATCH), strict=True):
        place.copy_(compression(tokens(batch)))
        progress("Encoding frames", batch.stop - frames.start, len(frames))
    return nn.Sequential(backbone, compression), features
