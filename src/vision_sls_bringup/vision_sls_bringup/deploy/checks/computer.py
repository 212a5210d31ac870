"""Checks of this computer: that commands would leave on time, and that perception keeps up."""

import time
from typing import NamedTuple

import numpy as np

from vision_sls_bringup.deploy.checks.finding import Finding
from vision_sls_bringup.deploy.checks.heard import Heard
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import Image
from vision_sls_perception.localization.encoder import Encoder

_LATE_SHARE = 0.01
"""With this share of late ticks, a drive of a hundred steps is more likely than not to be interrupted."""
_TIMED_FRAMES = 10
_FRAME_SHARE = 0.85
"""The most of a step that perception may take."""
_REAL_TIME = "Allow real-time priority: put `YOUR_USER - rtprio 99` in /etc/security/limits.conf, and log in again."


class Latency(NamedTuple):
    """The seconds that a frame takes: on the clock, and of CPU time, which is what it would take on a free core."""

    elapsed: float
    computing: float


def check_ticks(heard: Heard, scenario: Scenario) -> Finding:
    """A command that is later than `timing.command_delay` makes the robot brake."""
    if heard.ticks is None or not heard.ticks.lateness:
        return Finding("computer", "it was too busy to be timed.", "Close other programs, and run doctor again.")
    lateness, allowed = np.array(heard.ticks.lateness), scenario.timing.command_delay
    late = int((lateness > allowed).sum())
    found = (
        f"{late} of {len(lateness)} ticks were over {1e3 * allowed:g} ms late, and the latest took "
        f"{1e3 * lateness.max():.0f} ms, {'with' if heard.ticks.is_real_time else 'without'} real-time priority."
    )
    if late:
        advice = "This computer is too busy, and the robot brakes for each late command. Close other programs. "
        advice += f"{_REAL_TIME} " * (not heard.ticks.is_real_time) + "Or raise timing.command_delay in the scenario."
        is_often = late >= _LATE_SHARE * len(lateness)
        return Finding("computer", found, fix=advice * is_often, warning=advice * (not is_often))
    warning = "Its cores had no time to spare, so frames and plans will be slow. Close other programs."
    return Finding("computer", found, warning=warning * heard.was_saturated)


def time_perception(encoder: Encoder, picture: Image | None) -> Latency:
    """On the robot's picture, or on noise if that is missing or does not suit the model."""
    if picture is None or picture.shape != encoder.frame_shape:
        picture = np.random.default_rng(0).integers(0, 256, encoder.frame_shape, np.uint8)
    times = [(time.perf_counter(), time.thread_time())]
    for _ in range(_TIMED_FRAMES):
        encoder.observe(picture)
        times.append((time.perf_counter(), time.thread_time()))
    return Latency(*np.median(np.diff(times, axis=0), axis=0).tolist())


def check_latency(latency: Latency, dt: float) -> Finding:
    """A computer that is busy needs other advice than one that is slow."""
    found, fix = f"{1e3 * latency.elapsed:.0f} ms a frame here.", ""
    need = f"It has to fit well within a step, {1e3 * dt:g} ms."
    if latency.computing > _FRAME_SHARE * dt:
        fix = f"{need} Run perception on a faster computer."
    elif latency.elapsed > _FRAME_SHARE * dt:
        fix = f"{need} It would take {1e3 * latency.computing:.0f} ms, but this computer is busy. Close other programs."
    return Finding("perception latency", found, fix)
