"""The light in a simulated world."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Lighting:
    """One distant lamp, and light from everywhere. The defaults are a plain day."""

    direction: tuple[float, float, float] = (-0.4, 0.3, 0.85)
    tint: tuple[float, float, float] = (1.0, 1.0, 1.0)
    ambient: float = 0.65
    diffuse: float = 0.35

    @classmethod
    def draw(cls, random: np.random.Generator) -> "Lighting":
        """From dim to bright, from warm bulbs to cool daylight, and from any side."""
        azimuth, elevation = random.uniform(-np.pi, np.pi), random.uniform(0.6, 1.4)
        warmth, brightness = random.uniform(-0.06, 0.1), random.uniform(0.7, 1.05)
        share = random.uniform(0.2, 0.4)
        return cls(
            direction=(np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)),
            tint=(1 + warmth, 1.0, 1 - warmth),
            ambient=brightness * (1 - share),
            diffuse=brightness * share,
        )
