"""What the benchmarks share: medians, peak memory, tables and the folder for pictures."""

import json
import multiprocessing
import statistics
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from matplotlib.figure import Figure

from commands import COMMAND
from frames import Tried
from vision_sls import Solution
from vision_sls_core.util.arrays import Image

PHASES = ("first guess", "feedback", "tubes", "prices", "constrained feedback", "qp", "line search", "certificate")
PERCEPTION = (
    "frames",
    "flagged",
    "coverage (95% interval)",
    "error at 99%",
    "distance: median, 99%, 99% with the flagged",
    "mean bound",
    "ms a frame: median, 99%",
)
OWN_BOUNDS = (
    "flagged",
    "position error, m: median, 99%",
    "over 0.3 m off",
    "within their bounds: all, tightest third",
    "median bound: m, rad",
    "ms a frame: median, 99%",
)


def median_of(solutions: Sequence[Solution]) -> Solution:
    """The solve that took the median time."""
    middle = statistics.median_low(solution.solve_seconds for solution in solutions)
    return next(solution for solution in solutions if solution.solve_seconds == middle)


def milliseconds(solution: Solution) -> list[str]:
    """The whole solve, and then each phase."""
    return [
        f"{1e3 * value:.0f}" for value in (solution.solve_seconds, *(solution.phase_seconds.get(p, 0) for p in PHASES))
    ]


def perception_cells(tried: Tried) -> list[str]:
    """The columns of `PERCEPTION`. Flagged frames count only where it says so."""
    distances, passed = np.linalg.norm(tried.errors[:, :2], axis=1), ~tried.flagged
    sizes = (
        np.quantile(tried.errors[passed], 0.99, axis=0),
        [*np.quantile(distances[passed], [0.5, 0.99]), np.quantile(distances, 0.99)],
        tried.bounds.mean(axis=0),
    )
    return [
        str(len(passed)),
        f"{tried.flagged.mean():.1%}",
        "{:.1%} ({:.1%} to {:.1%})".format(*tried.coverage),
        *(", ".join(f"{value:.3f}" for value in part) for part in sizes),
        "{:.1f}, {:.1f}".format(*1e3 * np.quantile(tried.seconds, [0.5, 0.99])),
    ]


def own_bound_cells(tried: Tried) -> list[str]:
    """The columns of `OWN_BOUNDS`. Errors and bounds are those of the frames that are not flagged."""
    flagged, times = (
        f"{tried.flagged.mean():.1%}",
        "{:.0f}, {:.0f}".format(*1e3 * np.quantile(tried.seconds, [0.5, 0.99])),
    )
    if tried.flagged.all():
        return [flagged, "", "", "", "", times]
    bounds = tried.bounds[~tried.flagged]
    return [
        flagged,
        "{:.3f}, {:.3f}".format(*np.quantile(tried.distances, [0.5, 0.99])),
        f"{(tried.distances > 0.3).mean():.1%}",
        f"{tried.coverage[0]:.1%}, {tried.tightest_coverage:.1%}",
        f"{np.median(bounds[:, :2].max(axis=1)):.3f}, {np.median(bounds[:, 2]):.3f}",
        times,
    ]


def pictures_in(archive: Mapping[str, np.ndarray]) -> list[Image]:
    """The RGB pictures of an `.npz` that has `jpegs`, one after another, with their `ends`."""
    files = np.split(archive["jpegs"], archive["ends"][:-1])
    return [cv2.cvtColor(cv2.imdecode(file, cv2.IMREAD_COLOR), cv2.COLOR_BGR2RGB) for file in files]


def timed(*arguments: object) -> tuple[dict[str, Any], float]:
    """What a `vision-sls` command reports, and the minutes that it took."""
    before = time.perf_counter()
    result = subprocess.run([COMMAND, *map(str, arguments), "--json"], stdout=subprocess.PIPE, check=True)
    return json.loads(result.stdout), (time.perf_counter() - before) / 60


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The function's result, and the peak memory in MB of a whole process that did nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def table(title: str, *columns: str) -> Callable[..., None]:
    """Start a Markdown table, and return the function that prints a row."""

    def row(*cells: object) -> None:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))
    return row


def save(figure: Figure, name: str) -> None:
    """Write a picture to out/bench."""
    path = Path("out/bench") / name
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    print(f"\nWrote {path}")


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    result = function(*arguments)
    return result, int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
