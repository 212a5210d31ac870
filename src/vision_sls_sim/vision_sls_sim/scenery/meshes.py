"""Textured shapes to furnish a world with. Lengths are metres, in the world's frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vision_sls_core.util.arrays import FloatArray, Image, IntArray

Span = tuple[float, float]


@dataclass(frozen=True)
class Mesh:
    """Triangles, counter-clockwise from outside, with a normal and a place in the texture per vertex."""

    vertices: FloatArray
    normals: FloatArray
    uvs: FloatArray
    triangles: IntArray
    texture: Image


def sheet(corner: ArrayLike, right: ArrayLike, up: ArrayLike, texture: Image, tile: float = 0.8) -> Mesh:
    """A rectangle from its lower left corner, as seen from its front.

    It is cut into tiles, since the renderer is slow on a large triangle that reaches behind the camera.
    """
    across, upwards = np.array(right, float), np.array(up, float)
    u, v = np.meshgrid(*(np.linspace(0, 1, 2 + int(np.linalg.norm(edge) / tile)) for edge in (across, upwards)))
    points = np.array(corner, float) + u[..., None] * across + v[..., None] * upwards
    normal = np.cross(across, upwards)
    return _surface(points, np.broadcast_to(normal / np.linalg.norm(normal), points.shape), texture)


def block(x: Span, y: Span, z: Span, texture: Image) -> list[Mesh]:
    """A box, with the whole texture upright on each face."""
    (x0, x1), (y0, y1), (z0, z1) = x, y, z
    along, across, up = np.diag([x1 - x0, y1 - y0, z1 - z0])
    faces = (
        ((x0, y0, z0), along, up),
        ((x1, y0, z0), across, up),
        ((x1, y1, z0), -along, up),
        ((x0, y1, z0), -across, up),
        ((x0, y0, z1), along, across),
        ((x0, y1, z0), along, -across),
    )
    return [sheet(corner, right, upwards, texture) for corner, right, upwards in faces]


def turned(center: Span, profile: list[Span], texture: Image) -> Mesh:
    """A round body, from its (radius, height) at each of several levels, bottom first."""
    radius, height = np.array(profile).T[:, :, None]
    angle = np.linspace(0, 2 * np.pi, 21)
    x, y = center[0] + radius * np.cos(angle), center[1] + radius * np.sin(angle)
    rise, flare = np.gradient(height, axis=0), np.gradient(radius, axis=0)
    normals = np.stack(np.broadcast_arrays(rise * np.cos(angle), rise * np.sin(angle), -flare), axis=-1)
    points = np.stack(np.broadcast_arrays(x, y, height), axis=-1)
    return _surface(points, normals / np.linalg.norm(normals, axis=-1, keepdims=True), texture)


def _surface(points: FloatArray, normals: FloatArray, texture: Image) -> Mesh:
    rows, columns = points.shape[:2]
    # The renderer wraps a coordinate of exactly 1 round to the texture's other edge.
    uvs = np.stack(np.meshgrid(np.linspace(0.001, 0.999, columns), np.linspace(0.001, 0.999, rows)), axis=-1)
    first = np.arange(rows * columns).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    triangles = (first + np.array([0, 1, columns + 1, 0, columns + 1, columns])).reshape(-1, 3)
    return Mesh(points.reshape(-1, 3), normals.reshape(-1, 3), uvs.reshape(-1, 2), triangles, texture)
