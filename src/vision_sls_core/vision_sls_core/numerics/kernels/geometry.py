"""The half-planes that part segments from convex obstacles in the plane."""

import numpy as np

from vision_sls_core.numerics.jit import Indices, Matrix, Stack, Vector, helper, kernel

_TOUCHING = 1e-12
"""Metres. Nearer than this, two points give no direction, and any will do."""


@kernel
def separate(
    starts: Matrix,
    chords: Matrix,
    vertices: Stack,
    counts: Indices,
    radii: Vector,
    circles: Matrix,
    nearest: int,
    within: Vector,
) -> tuple[Stack, Matrix]:
    """As `Obstacles.separate`. An obstacle has the first of its `counts` of vertices, and lies in its circle (x, y, r).

    The circle's centre lies in the hull of those vertices.
    """
    normals, distances = np.zeros((len(starts), len(radii), 2)), np.zeros((len(starts), len(radii)))
    furthest = np.zeros(nearest)  # In rising order: so many obstacles are at most this far.
    for i in range(len(starts)):
        segment = starts[i, 0], starts[i, 1], chords[i, 0], chords[i, 1]
        for place in range(nearest):
            furthest[place] = np.inf
        for j in range(len(radii)):
            normals[i, j, 0], normals[i, j, 1], apart = _from_point(segment, circles[j, 0], circles[j, 1])
            distances[i, j], apart = apart - circles[j, 2], apart - radii[j]
            for place in range(nearest if apart < furthest[-1] else 0):
                furthest[place], apart = min(furthest[place], apart), max(furthest[place], apart)
        for j in range(len(radii)):
            if counts[j] > 1 and not distances[i, j] > np.maximum(max(furthest[-1], 0.0), within[i]):
                normals[i, j, 0], normals[i, j, 1], apart = _from_polygon(segment, vertices[j, : counts[j]])
                distances[i, j] = apart - radii[j]
    return normals, distances


@kernel
def support(vertices: Stack, counts: Indices, radii: Vector, indices: Indices, normals: Matrix) -> Vector:
    """As `Obstacles.support`."""
    reaches = np.zeros(len(indices))
    for i, j in enumerate(indices):
        reaches[i] = _furthest(vertices[j, : counts[j]], normals[i, 0], normals[i, 1]) + radii[j]
    return reaches


@helper
def _furthest(corners: Matrix, nx: float, ny: float) -> float:
    reach = -np.inf
    for i in range(len(corners)):
        reach = np.maximum(reach, nx * corners[i, 0] + ny * corners[i, 1])
    return reach


@helper
def _from_point(segment: tuple[float, float, float, float], px: float, py: float) -> tuple[float, float, float]:
    """The direction and the distance from a point to the nearest place on a segment (x, y, dx, dy)."""
    x, y, dx, dy = segment
    share = min(max(((px - x) * dx + (py - y) * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    return _direction(x + share * dx - px, y + share * dy - py)


@helper
def _from_polygon(segment: tuple[float, float, float, float], corners: Matrix) -> tuple[float, float, float]:
    """The nearest two points of a segment and a polygon include a vertex, or lie along an edge's normal."""
    (x, y, dx, dy), count, best = segment, len(corners), (0.0, 1.0, np.nan)
    for candidate in range(3 * count):
        kind, i = candidate // count, candidate % count
        if kind == 0:
            nx, ny, _ = _from_point(segment, corners[i, 0], corners[i, 1])
        else:
            after = (i + 1) % count
            nx, ny, _ = _direction(corners[after, 1] - corners[i, 1], corners[i, 0] - corners[after, 0])
            nx, ny = (nx, ny) if kind == 1 else (-nx, -ny)
        distance = nx * x + ny * y + min(nx * dx + ny * dy, 0.0) - _furthest(corners, nx, ny)
        if candidate == 0 or distance > best[2]:
            best = (nx, ny, distance)
    return best


@helper
def _direction(x: float, y: float) -> tuple[float, float, float]:
    length = np.sqrt(x * x + y * y)
    return (x / length, y / length, length) if length > _TOUCHING else (0.0, 1.0, length)
