"""Draws of noise."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.util.arrays import FloatArray


@dataclass(frozen=True)
class NoiseSampler:
    """Draws from a box or a ball: uniformly, or with `corners` from its extreme points alone."""

    random: np.random.Generator
    is_box: bool = True
    corners: bool = False

    def within(self, half_widths: FloatArray) -> FloatArray:
        """One draw."""
        size = len(half_widths)
        if self.is_box:
            unit = self.random.uniform(-1, 1, size)
            return half_widths * (np.sign(unit) if self.corners else unit)
        direction = self.random.standard_normal(size)
        length = 1.0 if self.corners else self.random.random() ** (1 / size)
        return half_widths * direction * length / np.linalg.norm(direction)
