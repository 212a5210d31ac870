"""What a map costs: reading it, a route across it, and a solve on it, in CPU time.

    bench_maps.py [MAP.yaml ...]

Without a map, it makes a warehouse of 30 m by 15 m, and the same ten times over.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from floors import on_map
from measuring import table
from vision_sls import Solver
from vision_sls_core.formats.map_file import load_map, save_map
from vision_sls_core.maps.occupancy_grid import OccupancyGrid
from vision_sls_core.numerics.jit import load_kernels
from vision_sls_planner.paths.route_planner import NoRouteError, RoutePlanner

ROUTES, WIDTH, ROOM = 20, 0.75, 0.4
SOLVES = 15


def warehouse(copies: int) -> OccupancyGrid:
    """Rows of racks with aisles of 1.2 m, and stray cells along them, at 4 cm."""
    rows, columns = np.indices((375, 750))
    racks = (rows % 75 >= 30) & (columns % 150 >= 50)
    strays = (rows % 75 == 29) & (columns % 150 >= 50) & (np.random.default_rng(0).random(rows.shape) < 0.3)
    return OccupancyGrid(np.tile(~racks & ~strays, (min(copies, 2), max(copies // 2, 1))), 0.04, (0.0, 0.0, 0.0))


def clocked(function: Callable[..., Any], *arguments: Any, **keys: Any) -> tuple[Any, float]:
    """With its milliseconds. A route that is refused is None."""
    before = time.process_time()
    try:
        result = function(*arguments, **keys)
    except NoRouteError:
        result = None
    return result, 1e3 * (time.process_time() - before)


def measure(path: Path) -> list[str]:
    grid, reading = clocked(load_map, path)
    planner, setting_up = clocked(RoutePlanner, on_map(grid))
    places = grid.from_cells(np.random.default_rng(0).choice(np.argwhere(grid.free), 100 * ROUTES)[:, ::-1] + 0.5)
    places = places[grid.clearance(places, ROOM) >= ROOM][: 2 * ROUTES]
    routes = [clocked(planner.route, *ends, WIDTH) for ends in zip(places[::2], places[1::2], strict=False)]
    times = [milliseconds for _, milliseconds in routes] or [np.nan]
    return [
        f"{grid.free.sum() * grid.resolution**2:,.0f}",
        f"{reading + setting_up:.0f}",
        f"{statistics.median(times):.0f}, {max(times):.0f}",
        f"{sum(route is None for route, _ in routes)} of {len(routes)}",
    ]


def warm_solve(grid: OccupancyGrid) -> float:
    """The median for 40 steps down the first aisle, from starts a centimetre apart."""
    solver = Solver(on_map(grid, horizon=40, start=[2.5, 0.6, 0, 0, 0], goal=[3.8, 0.6, 0, 0, 0]))
    solver.solve()
    return statistics.median(clocked(solver.solve, start=[2.5 + 0.01 * k, 0.6, 0, 0, 0])[1] for k in range(SOLVES))


def main() -> None:
    load_kernels()
    columns = "Map", "Free (m²)", "Reading and set-up (ms)", "Route: median, most (ms)", "Refused", "Warm solve (ms)"
    row = table(f"Routes for gaps of {WIDTH} m, between random places", *columns)
    for path in map(Path, sys.argv[1:]):
        row(path.name, *measure(path), "")
    with tempfile.TemporaryDirectory() as folder:
        for copies in () if sys.argv[1:] else (1, 10):
            save_map(grid := warehouse(copies), path := Path(folder) / "map.yaml")
            row(f"Warehouse times {copies}", *measure(path), f"{warm_solve(grid):.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
