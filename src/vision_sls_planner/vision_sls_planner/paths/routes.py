"""Routes across the plane from the start to the goal. Each leads the search to another local optimum."""

import functools
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from vision_sls_core.arrays import FloatArray, IntArray
from vision_sls_core.scenario import Scenario

_CELLS = 40
_WALL = 200.0
"""What a metre inside an obstacle costs. It is finite, so that a gap narrower than a cell still lets a route by."""


class Routes:
    """Shortest paths on a grid, each as positions of shape (T + 1, 2). None is given twice."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        limits = scenario.limits
        self._ends = np.array(
            [scenario.start[:2], np.clip(scenario.goal[:2], limits.lower[-1, :2], limits.upper[-1, :2])]
        )
        self._length = float(np.linalg.norm(self._ends[1] - self._ends[0]))
        obstacles, middle = scenario.obstacles, self._ends.mean(axis=0, keepdims=True)
        near = obstacles.separate(middle)[1][0] < self._length
        reach = max(
            0.75 * self._length + min(obstacles.sizes[near].max(initial=0) + scenario.robot_radius, self._length), 1e-3
        )
        lower = np.maximum(self._ends.min(axis=0) - reach, limits.lower[0, :2])
        upper = np.minimum(self._ends.max(axis=0) + reach, limits.upper[0, :2])
        self._cells = np.stack(np.meshgrid(*np.linspace(lower, upper, _CELLS).T), axis=-1).reshape(-1, 2)
        self._cell_size = max(float((upper - lower).max()) / _CELLS, 1e-9)
        self._clearance = obstacles.separate(self._cells)[1].min(axis=1, initial=np.inf) - scenario.robot_radius
        if (valid := scenario.sensor.cells) is not None:
            self._clearance = np.minimum(self._clearance, valid.clearance(self._cells))
        self._given: list[FloatArray] = []

    def promising(self, seeks_information: bool) -> list[FloatArray]:
        """The short route, and the one where the sensor is best, if that is another."""
        costs = self._costs(self._cell_size)
        routes = [*self._new(self._path(costs))]
        bound = self._scenario.sensor.error_bound
        if seeks_information and not bound.is_constant:
            states = np.tile((self._scenario.start + self._scenario.goal) / 2, (len(self._cells), 1))
            states[:, :2] = self._cells
            darkness = (bound.at(states) ** 2).sum(axis=1)
            routes += self._new(
                self._path(costs * (0.05 + darkness / max(np.median(darkness), 1e-3 * darkness.max(), 1e-300)))
            )
        return routes

    def roomy(self) -> FloatArray:
        """A route that gives obstacles a wide berth."""
        return self._path(self._roomy_costs())

    def others(self) -> Iterator[FloatArray]:
        """Routes to try when those fail: a roomy one, and one round each side."""
        costs = self._roomy_costs()
        yield from self._new(self._path(costs))
        across = (self._ends[1] - self._ends[0])[::-1] * (-1, 1)
        for side in (0.5, -0.5):
            away = np.linalg.norm(self._cells - self._ends.mean(axis=0) - side * across, axis=1)
            yield from self._new(self._path(costs, via=int(np.argmin(away + self._cell_size * costs))))

    def _roomy_costs(self) -> FloatArray:
        return self._costs(max(0.15 * self._length, 2 * self._cell_size))

    def _costs(self, berth: float) -> FloatArray:
        closeness = np.maximum(1 - self._clearance / (1.5 * berth), 0)
        return 1 + 6 * np.minimum(closeness, 2) ** 2 + _WALL * (self._clearance < 0)

    def _path(self, costs: FloatArray, via: int | None = None) -> FloatArray:
        graph, sources = _grid()
        lengths = np.linalg.norm(self._cells[sources] - self._cells[graph.indices], axis=1) + 1e-12
        graph = sparse.csr_matrix((lengths * (costs[sources] + costs[graph.indices]), graph.indices, graph.indptr))
        first, last = (int(np.linalg.norm(self._cells - end, axis=1).argmin()) for end in self._ends)
        root = first if via is None else via
        parents = dijkstra(graph, indices=root, return_predecessors=True)[1]
        halves = [[first], [last]]
        for half in halves:
            while half[-1] != root:
                half.append(parents[half[-1]])
        corners = self._cells[(halves[0][:-1] + halves[1][::-1])[1:-1]]
        return paced(np.vstack([self._ends[0], corners, self._ends[1]]), self._scenario.horizon)

    def _new(self, route: FloatArray) -> Iterator[FloatArray]:
        if all(np.abs(route - given).max() > 0.12 * self._length for given in self._given):
            self._given.append(route)
            yield route


def paced(path: FloatArray, horizon: int) -> FloatArray:
    """A position on the path for each step: half way between a steady speed, and a smooth start and stop."""
    along = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    time = np.linspace(0, 1, horizon + 1)
    wanted = along[-1] * (time + time**2 * (3 - 2 * time)) / 2
    return np.column_stack([np.interp(wanted, along, axis) for axis in path.T])


@functools.cache
def _grid() -> tuple[sparse.csr_matrix, IntArray]:
    """Which cells touch, corners included, and the cell that each entry starts from."""
    line = sparse.diags([1.0, 1.0, 1.0], [-1, 0, 1], shape=(_CELLS, _CELLS))
    graph = sparse.csr_matrix(sparse.kron(line, line, format="csr") - sparse.eye(_CELLS**2))
    graph.eliminate_zeros()
    return graph, np.repeat(np.arange(_CELLS**2), np.diff(graph.indptr))
