"""Rectangular rooms with doorways, and what hangs on their walls. Lengths are metres, in the world's frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vision_sls_core.util.arrays import Image
from vision_sls_sim.scenery.meshes import Mesh, Span, sheet

SIDES = ("south", "east", "north", "west")
"""In the order of a block's faces."""
CEILING, DOOR_HEIGHT = 2.4, 2.0
_SKIRTING = 0.09
_HANGING = 0.005
"""How far a flat thing is from its wall or from the floor, so that the renderer can tell which is in front."""


@dataclass(frozen=True)
class Room:
    """The inner faces of four walls. A place along a wall is its x or its y in the world."""

    x: Span
    y: Span

    def walls(self, paint: Image, skirting: Image, **doorways: Span) -> list[Mesh]:
        """All four, open where a side is given a doorway."""
        meshes = []
        for side in SIDES:
            first, last = self.x if side in ("south", "north") else self.y
            solid: Sequence[Span] = [(first, last)]
            if (doorway := doorways.get(side)) is not None:
                solid = [(first, doorway[0]), (doorway[1], last)]
                meshes.append(self.hung(side, doorway, (DOOR_HEIGHT, CEILING), paint, 0.0))
            for span in solid:
                meshes.append(self.hung(side, span, (0, _SKIRTING), skirting, 0.0))
                meshes.append(self.hung(side, span, (_SKIRTING, CEILING), paint, 0.0))
        return meshes

    def hung(self, side: str, along: Span, heights: Span, texture: Image, inset: float = _HANGING) -> Mesh:
        """A flat thing on a wall."""
        (west, east), (south, north), (first, last) = self.x, self.y, along
        left, right = np.array(
            {
                "south": [(last, south + inset), (first, south + inset)],
                "east": [(east - inset, last), (east - inset, first)],
                "north": [(first, north - inset), (last, north - inset)],
                "west": [(west + inset, first), (west + inset, last)],
            }[side]
        )
        return sheet([*left, heights[0]], [*(right - left), 0], (0, 0, heights[1] - heights[0]), texture)


def laid(x: Span, y: Span, texture: Image, height: float = _HANGING) -> Mesh:
    """A floor, or a rug on it."""
    return sheet((x[0], y[0], height), (x[1] - x[0], 0, 0), (0, y[1] - y[0], 0), texture, tile=0.5)
