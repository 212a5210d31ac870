"""`vision-sls evaluate`: plan from every start, drive every plan many times, and sum up."""

import itertools
from pathlib import Path
from typing import Any

from vision_sls_bringup.evaluation import figures
from vision_sls_bringup.evaluation.study import Rollout, Study
from vision_sls_bringup.evaluation.summary import summarise
from vision_sls_core.util.files import check_writable, write_json
from vision_sls_core.util.progress import Progress, silent
from vision_sls_core.util.workers import worker_pool
from vision_sls_planner.options import Options


def evaluate(
    name: str,
    methods: list[str],
    starts: int,
    rollouts: int,
    seed: int,
    corners: bool,
    root: Path,
    progress: Progress = silent,
) -> dict[str, Any]:
    """The summary. It is also written to the study's folder, with pictures."""
    for method in methods:
        Options(method)
    study = Study.under(root, name, seed, corners)
    check_writable(study.folder / "summary.json")
    refusals: dict[tuple[str, int], str | None] = {}
    driven: dict[str, dict[int, list[Rollout]]] = {method: {} for method in methods}

    with worker_pool(starts * rollouts * len(methods)) as pool:
        plans = list(itertools.product(methods, range(starts)))
        for key, refusal in zip(plans, pool.map(study.plan, *zip(*plans, strict=True)), strict=True):
            refusals[key] = refusal
            progress("Planning", len(refusals), len(plans))
        runs = [(*key, number) for key in plans if refusals[key] is None for number in range(rollouts)]
        results = pool.map(study.rollout, *zip(*runs, strict=True), chunksize=2) if runs else iter(())
        for done, ((method, start, _), rollout) in enumerate(zip(runs, results, strict=True), 1):
            driven[method].setdefault(start, []).append(rollout)
            progress("Driving", done, len(runs))

    summary = {
        "results": str(study.folder),
        "starts": starts,
        "rollouts_per_start": rollouts,
        "noise": "corners" if corners else "uniform",
        "methods": {
            method: summarise(list(driven[method].values()), starts, rollouts)
            | {"refusals": {start: refusals[method, start] for start in range(starts) if refusals[method, start]}}
            for method in methods
        },
    }
    write_json(study.folder / "summary.json", summary)
    figures.save_all(study, {method: of_method for method, of_method in driven.items() if of_method})
    return summary
