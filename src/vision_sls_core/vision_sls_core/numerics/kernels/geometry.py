"""The half-planes that part segments from convex obstacles in the plane, and from the outline of a map's free floor."""

import numpy as np

from vision_sls_core.numerics.jit import Indices, Matrix, Stack, Vector, helper, kernel

_TOUCHING = 1e-12
"""Metres. Nearer than this, two points give no direction, and any will do."""
_PAST_EDGE = 1e-9
"""Metres. A half-plane is moved so far past its edge, so that rounding leaves no sliver of that edge in front."""
_BLOCKED = 1e-6
"""Metres by which a start that is not free breaks its half-plane at least, so that no rounding lets it pass."""
_FAR = 100.0
"""Metres from its segment to a half-plane that is not needed."""

_Segment = tuple[float, float, float, float]
"""x, y, dx and dy."""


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
def _from_point(segment: _Segment, px: float, py: float) -> tuple[float, float, float]:
    """The direction and the distance from a point to the nearest place on a segment (x, y, dx, dy)."""
    x, y = _offset(segment, px, py)
    return _direction(-x, -y)


@helper
def _from_polygon(segment: _Segment, corners: Matrix) -> tuple[float, float, float]:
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


@kernel
def half_planes(
    starts: Matrix, chords: Matrix, is_free: Indices, edges: Matrix, count: int, lookout: float
) -> tuple[Stack, Matrix, Vector]:
    """As `OccupancyGrid.half_planes`. An edge is (x, y, x, y), and has the free floor on its left.

    Each half-plane touches the nearest of what is left of the edges, and cuts off all of them that lies behind it.
    """
    normals, offsets = np.zeros((len(starts), count, 2)), np.zeros((len(starts), count))
    unchecked = np.zeros(len(starts))
    pieces = np.zeros((len(edges), 7))  # What is left of an edge, and then its normal and distance.
    for i in range(len(starts)):
        x, y = starts[i, 0], starts[i, 1]
        for plane in range(count):
            normals[i, plane, 0], offsets[i, plane] = 1.0, min(x, x + chords[i, 0]) - _FAR
        segment = (x, y, chords[i, 0], chords[i, 1]) if is_free[i] else (x, y, 0.0, 0.0)
        left = _gather(segment, edges, lookout, pieces)
        if not is_free[i]:
            nx, ny, depth = _way_out(pieces, left, lookout)
            normals[i, 0, 0], normals[i, 0, 1], offsets[i, 0] = nx, ny, nx * x + ny * y + depth + _BLOCKED
            unchecked[i] = lookout
            continue
        for plane in range(count):
            if left == 0:
                break
            j = _nearest(pieces, left)
            nx, ny = pieces[j, 4], pieces[j, 5]
            offset = max(nx * pieces[j, 0] + ny * pieces[j, 1], nx * pieces[j, 2] + ny * pieces[j, 3]) + _PAST_EDGE
            normals[i, plane, 0], normals[i, plane, 1], offsets[i, plane] = nx, ny, offset
            left = _cut(segment, pieces, left, (nx, ny, offset), lookout)
        unchecked[i] = pieces[_nearest(pieces, left), 6] if left else lookout
    return normals, offsets, unchecked


@helper
def _gather(segment: _Segment, edges: Matrix, lookout: float, pieces: Matrix) -> int:
    """Fill the first pieces with the edges that are nearer than `lookout`, and count them."""
    (x, y, dx, dy), count = segment, 0
    left, right = min(x, x + dx) - lookout, max(x, x + dx) + lookout
    bottom, top = min(y, y + dy) - lookout, max(y, y + dy) + lookout
    for j in range(len(edges)):
        ax, ay, bx, by = edges[j, 0], edges[j, 1], edges[j, 2], edges[j, 3]
        if max(ax, bx) >= left and min(ax, bx) <= right and max(ay, by) >= bottom and min(ay, by) <= top:
            count += _put(segment, (ax, ay, bx, by), pieces, count) < lookout
    return count


@helper
def _cut(segment: _Segment, pieces: Matrix, count: int, plane: tuple[float, float, float], lookout: float) -> int:
    """Keep what lies in front of a half-plane, and count the pieces."""
    (nx, ny, offset), kept = plane, 0
    for j in range(count):
        ax, ay, bx, by = pieces[j, 0], pieces[j, 1], pieces[j, 2], pieces[j, 3]
        a, b = nx * ax + ny * ay - offset, nx * bx + ny * by - offset
        if a > 0 and b > 0:
            for column in range(pieces.shape[1]):
                pieces[kept, column] = pieces[j, column]
            kept += 1
        elif a > 0 or b > 0:
            cx, cy = ax + a / (a - b) * (bx - ax), ay + a / (a - b) * (by - ay)
            kept += _put(segment, (ax, ay, cx, cy) if a > 0 else (cx, cy, bx, by), pieces, kept) < lookout
    return kept


@helper
def _nearest(pieces: Matrix, count: int) -> int:
    best = 0
    for j in range(count):
        if pieces[j, 6] < pieces[best, 6]:
            best = j
    return best


@helper
def _way_out(pieces: Matrix, count: int, lookout: float) -> tuple[float, float, float]:
    """The direction and the distance to the free floor, from a point that is off it."""
    if count == 0:
        return 1.0, 0.0, lookout
    j = _nearest(pieces, count)
    sign = -1.0 if pieces[j, 6] > 0 else 1.0
    return sign * pieces[j, 4], sign * pieces[j, 5], pieces[j, 6]


@helper
def _put(segment: _Segment, edge: tuple[float, float, float, float], pieces: Matrix, row: int) -> float:
    """Store an edge, with the direction and the distance from it to the segment. Where they meet, that is its left."""
    (x, y, dx, dy), (ax, ay, bx, by) = segment, edge
    ex, ey = bx - ax, by - ay
    nx, ny, least = 0.0, 0.0, np.inf
    for end in range(4):  # Two segments that do not cross are nearest at an end of one.
        if end < 2:
            ox, oy = _offset((ax, ay, ex, ey), x + end * dx, y + end * dy)
        else:
            ox, oy = _offset(segment, ax + (end - 2) * ex, ay + (end - 2) * ey)
            ox, oy = -ox, -oy
        if ox * ox + oy * oy < least:
            nx, ny, least = ox, oy, ox * ox + oy * oy
    parts_ends = (ex * (y - ay) - ey * (x - ax)) * (ex * (y + dy - ay) - ey * (x + dx - ax)) < 0
    parts_edge = (dx * (ay - y) - dy * (ax - x)) * (dx * (by - y) - dy * (bx - x)) < 0
    distance = np.sqrt(least)
    if (parts_ends and parts_edge) or distance <= _PAST_EDGE:
        nx, ny, distance = -ey, ex, 0.0
    if nx == 0 and ny == 0:  # The edge has been cut down to a point.
        nx = 1.0
    length = np.hypot(nx, ny)
    pieces[row, 0], pieces[row, 1], pieces[row, 2], pieces[row, 3] = ax, ay, bx, by
    pieces[row, 4], pieces[row, 5], pieces[row, 6] = nx / length, ny / length, distance
    return distance


@helper
def _offset(segment: _Segment, px: float, py: float) -> tuple[float, float]:
    """From the nearest place on a segment to a point."""
    x, y, dx, dy = segment
    share = min(max(((px - x) * dx + (py - y) * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    return px - x - share * dx, py - y - share * dy
