"""The head: an MLP on the whole grid of patch tokens, each squeezed to a few numbers.

Where a thing is in the picture says where the camera is, and the class token alone has lost that.
"""

import torch
from torch import Tensor, nn

from vision_sls_core.progress import Progress

COMPONENTS = 128
_SQUEEZED, _HIDDEN = 24, 256
_BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 128, 2e-3, 0.07
# Metres of position error that count as much as a radian of heading, and where the loss turns from square to linear.
_ANGLE_WEIGHT, _KNEE = 1.5, 0.1
# The share of patches hidden from each training frame, so that no one patch decides the pose.
_HIDDEN_PATCHES = 0.05


class Compression(nn.Module):
    """Each token's leading principal components, half whitened. It is fixed, so features can be kept small."""

    mean: Tensor
    basis: Tensor

    def __init__(self, tokens: Tensor) -> None:
        super().__init__()
        flat = tokens.flatten(0, 1)
        variances, directions = torch.linalg.eigh(torch.cov(flat.T))
        self.register_buffer("mean", flat.mean(0))
        self.register_buffer("basis", directions[:, -COMPONENTS:] / variances[-COMPONENTS:].clamp(min=1e-4) ** 0.25)

    def forward(self, tokens: Tensor) -> Tensor:
        return (tokens - self.mean) @ self.basis


class _Residual(nn.Sequential):
    def __init__(self) -> None:
        super().__init__(nn.LayerNorm(_HIDDEN), nn.Linear(_HIDDEN, _HIDDEN), nn.GELU(), nn.Linear(_HIDDEN, _HIDDEN))

    def forward(self, values: Tensor) -> Tensor:
        return values + super().forward(values)  # type: ignore[no-untyped-call]


class GridHead(nn.Module):
    """Compressed tokens to (x, y, heading). It learns the heading's cosine and sine, which have no seam."""

    center: Tensor

    def __init__(self, features: Tensor, poses: Tensor) -> None:
        super().__init__()
        _, patches, components = features.shape
        self.register_buffer("center", poses[:, :2].mean(0))
        self.layers = nn.Sequential(
            nn.Linear(components, _SQUEEZED),
            nn.Flatten(),
            nn.Linear(patches * _SQUEEZED, _HIDDEN),
            _Residual(),
            _Residual(),
            nn.Linear(_HIDDEN, 4),
        )

    def forward(self, features: Tensor) -> Tensor:
        raw = self.layers(features)
        return torch.cat([raw[:, :2] + self.center, torch.atan2(raw[:, 3:], raw[:, 2:3])], 1)

    def fit(self, features: Tensor, poses: Tensor, epochs: int, progress: Progress) -> None:
        """Train on these frames."""
        heading = poses[:, 2:]
        targets = torch.cat(
            [poses[:, :2] - self.center, _ANGLE_WEIGHT * heading.cos(), _ANGLE_WEIGHT * heading.sin()], 1
        )
        steps = max(epochs * len(poses) // _BATCH, 50)
        optimiser = torch.optim.AdamW(self.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _LEARNING_RATE, total_steps=steps, pct_start=0.05, anneal_strategy="linear", cycle_momentum=False
        )
        for step in range(steps):
            batch = torch.randint(len(poses), (_BATCH,))
            shown = (torch.rand(_BATCH, features.shape[1], 1) > _HIDDEN_PATCHES) / (1 - _HIDDEN_PATCHES)
            loss = nn.functional.smooth_l1_loss(self.layers(features[batch] * shown), targets[batch], beta=_KNEE)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            progress("Training the head", step + 1, steps)
        self.eval()
