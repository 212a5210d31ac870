"""Pieces of furniture, each within the rectangle that it is given. Lengths are metres, in the world's frame."""

import dataclasses

from vision_sls_core.util.arrays import Image
from vision_sls_sim.scenery.meshes import Mesh, Span, block
from vision_sls_sim.scenery.rooms import SIDES

_LEG, _BOARD = 0.04, 0.04
_SEAT, _BACKREST = 0.45, 0.88


def cabinet(x: Span, y: Span, z: Span, body: Image, facing: str, front: Image) -> list[Mesh]:
    """A box with doors, drawers or shelves on one side."""
    faces, shown = block(x, y, z, body), SIDES.index(facing)
    faces[shown] = dataclasses.replace(faces[shown], texture=front)
    return faces


def table(x: Span, y: Span, height: float, wood: Image) -> list[Mesh]:
    """A board on four legs."""
    meshes = block(x, y, (height - _BOARD, height), wood)
    for west in (x[0], x[1] - _LEG):
        for south in (y[0], y[1] - _LEG):
            meshes += block((west, west + _LEG), (south, south + _LEG), (0, height - _BOARD), wood)[: len(SIDES)]
    return meshes


def chair(x: Span, y: Span, wood: Image, facing: str) -> list[Mesh]:
    """It faces north or south."""
    back = (y[0], y[0] + _BOARD) if facing == "north" else (y[1] - _BOARD, y[1])
    return [*table(x, y, _SEAT, wood), *block(x, back, (_SEAT, _BACKREST), wood)]
