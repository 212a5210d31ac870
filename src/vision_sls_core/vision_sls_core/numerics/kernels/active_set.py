"""Goldfarb and Idnani's dual active-set method, for a QP along a trajectory.

    minimise the sum of gᵀ z + zᵀ H z / 2 over the steps,   with   z = (x, u),   x₀ = 0,   x⁺ = maps @ z

A step's rows are z itself and then `directions @ z`, and each has room below and above zero. With the Riccati
recursion's K and W, u = K x + Wᵀ ξ makes the cost |ξ - ξ*|² / 2. So the answer is the point of a polyhedron that is
nearest to ξ*. A side's normal is one sweep back, and only sides that are violated on the way ever need theirs.
"""

import numpy as np

from vision_sls_core.numerics.jit import Matrix, Stack, Vector, helper, kernel
from vision_sls_core.numerics.kernels.matrices import add_scaled, dot

_FEASIBLE = 1e-10
"""A violation that counts as none, in its row's unit."""
_DEPENDENT = 1e-18
"""A normal depends on the active ones if only this share of its squared length lies outside their span."""


@kernel
def solve_active_set(
    maps: Stack,
    K: Stack,
    W: Stack,
    gradient: Matrix,
    directions: Stack,
    room: Stack,
    priorities: Matrix,
    max_active: int,
    max_changes: int,
) -> tuple[Matrix, Stack, bool]:
    """The points, the multipliers, and whether they are the optimum. `room` has shape (2, steps, rows).

    It takes the rows in the order of violation times priority, and gives up if they contradict each other, or at
    either limit on its work.
    """
    steps, nu, nx = K.shape
    xi = np.zeros(steps * nu)
    add_scaled(xi, -1.0, _sweep_back(maps, K, W, gradient, steps - 1))
    # The active normals are the columns of `basisᵀ R`. `places` has their sides, steps and rows.
    basis, R = np.zeros((max_active + 1, len(xi))), np.zeros((max_active + 1, max_active + 1))
    places, duals = np.zeros((max_active + 1, 3), np.int64), np.zeros(max_active + 1)
    multipliers, force, count, changes = np.zeros(room.shape), np.zeros(gradient.shape), 0, 0
    while True:
        points = _sweep_forward(maps, K, W, xi)
        violation, side, k, row = _most_violated(points, directions, room, priorities)
        if violation <= _FEASIBLE or count == max_active:
            break
        sign = 1.0 - 2 * side
        if row < nx + nu:
            force[k, row] = sign
        else:
            add_scaled(force[k], sign, directions[k, row - nx - nu])
        normal, dual = _sweep_back(maps, K, W, force, k), 0.0
        for i in range(nx + nu):
            force[k, i] = 0.0

        while True:  # Move towards this side, and drop each active one whose multiplier comes to zero on the way.
            changes += 1
            free, along = _orthogonalise(normal, basis[:count])
            shifts, length = _back_substitute(R, along), dot(free, free)
            whole = violation / length if length > _DEPENDENT * dot(normal, normal) else np.inf
            step, blocking = whole, -1
            for i in range(count):
                if shifts[i] > 0 and duals[i] / shifts[i] < step:
                    step, blocking = duals[i] / shifts[i], i
            if not step < np.inf or changes > max_changes:
                return points, multipliers, False
            add_scaled(duals, -step, shifts)
            dual += step
            if whole < np.inf:
                add_scaled(xi, step, free)
                violation -= step * length
            if blocking < 0:
                break
            _drop(basis, R, blocking, count)
            count -= 1
            for i in range(blocking, count):
                duals[i] = duals[i + 1]
                places[i, 0], places[i, 1], places[i, 2] = places[i + 1, 0], places[i + 1, 1], places[i + 1, 2]

        R[count, count] = np.sqrt(length)
        for i in range(len(xi)):
            basis[count, i] = free[i] / R[count, count]
        for i in range(count):
            R[i, count] = along[i]
        duals[count], places[count, 0], places[count, 1], places[count, 2] = dual, side, k, row
        count += 1

    for i in range(count):
        multipliers[places[i, 0], places[i, 1], places[i, 2]] = duals[i]
    return points, multipliers, violation <= _FEASIBLE


@kernel
def costates_of(maps: Stack, K: Stack, forces: Matrix) -> tuple[Matrix, float]:
    """From the Lagrangian's gradient without the dynamics: their multipliers, and the most that is left on an input."""
    steps, nu, nx = K.shape
    costates, residual = np.zeros((steps + 1, nx)), 0.0
    for k in range(steps - 1, -1, -1):
        total = forces[k].copy()
        _pass_back(maps[k], K[k], costates[k + 1], total)
        add_scaled(costates[k], 1.0, total[:nx])
        for i in range(nu):
            residual = np.maximum(residual, abs(total[nx + i]))
    return costates[:steps], residual


@helper
def _pass_back(maps: Matrix, K: Matrix, costate: Vector, total: Vector) -> None:
    """Add to a gradient in z what reaches it through the next state, and then what reaches x through u."""
    nu, nx = K.shape
    for i in range(nx):
        for j in range(nx + nu):
            total[j] += costate[i] * maps[i, j]
    for i in range(nu):
        for j in range(nx):
            total[j] += total[nx + i] * K[i, j]


@helper
def _sweep_back(maps: Stack, K: Stack, W: Stack, gradient: Matrix, last: int) -> Vector:
    """A gradient in the points, which is zero after the `last` step, as one in ξ."""
    steps, nu, nx = K.shape
    result, total, costate = np.zeros(steps * nu), np.zeros(nx + nu), np.zeros(nx + nu)
    for k in range(last, -1, -1):
        total, costate = costate, total
        for j in range(nx + nu):
            total[j] = gradient[k, j]
        _pass_back(maps[k], K[k], costate, total)
        for i in range(nu):
            for j in range(i + 1):
                result[k * nu + i] += W[k, i, j] * total[nx + j]
    return result


@helper
def _sweep_forward(maps: Stack, K: Stack, W: Stack, xi: Vector) -> Matrix:
    steps, nu, nx = K.shape
    points = np.zeros((steps, nx + nu))
    for k in range(steps):
        for i in range(nu):
            value = 0.0
            for j in range(nx):
                value += K[k, i, j] * points[k, j]
            for j in range(i, nu):
                value += W[k, j, i] * xi[k * nu + j]
            points[k, nx + i] = value
        for i in range(nx if k + 1 < steps else 0):
            value = 0.0
            for j in range(nx + nu):
                value += maps[k, i, j] * points[k, j]
            points[k + 1, i] = value
    return points


@helper
def _most_violated(points: Matrix, directions: Stack, room: Stack, priorities: Matrix) -> tuple[float, int, int, int]:
    """By how much, and its side, step and row. NaN is violated without end."""
    size, worst, urgency = points.shape[1], (0.0, 0, 0, 0), 0.0
    for k in range(len(points)):
        for row in range(room.shape[2]):
            value = points[k, row] if row < size else 0.0
            for j in range(0 if row < size else size):
                value += directions[k, row - size, j] * points[k, j]
            below, above = -value - room[0, k, row], value - room[1, k, row]
            if below <= _FEASIBLE and above <= _FEASIBLE:
                continue
            if np.isnan(below + above):
                return np.inf, 0, k, row
            if max(below, above) * priorities[k, row] > urgency:
                worst, urgency = (max(below, above), int(above > below), k, row), max(below, above) * priorities[k, row]
    return worst


@helper
def _orthogonalise(normal: Vector, basis: Matrix) -> tuple[Vector, Vector]:
    """The part outside the span of the basis, and the coordinates of the rest. A second pass mends rounding."""
    free, along = normal.copy(), np.zeros(len(basis))
    for _ in range(2):
        before = dot(free, free)
        for i in range(len(basis)):
            share = dot(basis[i], free)
            along[i] += share
            add_scaled(free, -share, basis[i])
        if dot(free, free) > before / 2:
            break
    return free, along


@helper
def _back_substitute(R: Matrix, values: Vector) -> Vector:
    result = values.copy()
    for i in range(len(values) - 1, -1, -1):
        result[i] = (values[i] - dot(result[i + 1 :], R[i, i + 1 :])) / R[i, i]
    return result


@helper
def _drop(basis: Matrix, R: Matrix, column: int, count: int) -> None:
    """Take a column out of R, and make R triangular again by Givens rotations."""
    for i in range(count):
        for j in range(max(column, i - 1), count - 1):
            R[i, j] = R[i, j + 1]
    for i in range(column, count - 1):
        length = np.hypot(R[i, i], R[i + 1, i])
        cos, sin = R[i, i] / length, R[i + 1, i] / length
        _rotate(R[i, i : count - 1], R[i + 1, i : count - 1], cos, sin)
        _rotate(basis[i], basis[i + 1], cos, sin)


@helper
def _rotate(a: Vector, b: Vector, cos: float, sin: float) -> None:
    for i in range(len(a)):
        a[i], b[i] = cos * a[i] + sin * b[i], cos * b[i] - sin * a[i]
