"""Checks of the camera's stream: that frames come, often enough, and with stamps that are right."""

from collections.abc import Iterator

import numpy as np

from vision_sls_bringup.deploy.checks.finding import Finding
from vision_sls_bringup.deploy.checks.heard import Heard
from vision_sls_core.problem.scenario import Scenario

_GAP_QUANTILE = 0.95
"""This share of the frames has to follow the one before within a step."""
_LONGEST_STARVATION = 2.0
"""Seconds. If even the freshest frame is older, a busy computer does not explain it."""
_BUSY = "This computer was too busy to judge the camera by. Close other programs, and run doctor again."
# depthai-ros reads the system's clock once, when the camera starts, and counts on from there.
_RESTART = (
    "If the robot's clock was set after its camera started, the stamps stay off until the driver starts again: "
    "run `sudo systemctl restart turtlebot4` on the robot. If this is another computer, first synchronise the two "
    "with chrony."
)


def check_camera(heard: Heard, scenario: Scenario, is_busy: bool) -> Iterator[Finding]:
    """With `is_busy`, late frames may be this computer's fault, and are not blamed on the camera."""
    if len(heard.frames) < 2:
        yield _no_frames(heard)
        return
    yield Finding("camera", f"{heard.camera} has frames.")
    (arrivals, stamps), dt = np.array(heard.frames).T, scenario.dt
    rate, gap = (len(arrivals) - 1) / np.ptp(arrivals), float(np.quantile(np.diff(arrivals), _GAP_QUANTILE))
    fix = f"Each {dt:g} s step needs a frame. Run perception on the robot, or use the compressed topic."
    found = f"{rate:.1f} a second, and up to {1e3 * gap:.0f} ms apart."
    yield Finding("frame rate", found, (_BUSY if is_busy else fix) * (gap > dt))

    # Lag only adds to a frame's age, so the freshest frame says most about the clocks.
    least, age = float(np.min(arrivals - stamps)), float(np.median(arrivals - stamps))
    if least < -scenario.timing.stamp_error or least > _LONGEST_STARVATION:
        fix = _RESTART
    elif age <= dt:
        fix = ""
    elif is_busy:
        fix = _BUSY
    else:
        lag = "Frames are held up on their way: run perception on the robot, or use the compressed topic."
        fix = lag if least <= dt else f"{_RESTART} If that does not help, it is lag. {lag}"
    yield Finding("camera's clock", f"frames arrive {age:+.3g} s after their stamps, and at best {least:+.3g} s.", fix)


def _no_frames(heard: Heard) -> Finding:
    cameras = sorted(name for name, kinds in heard.published.items() if kinds & {"Image", "CompressedImage"})
    fix = "Undock the robot: its camera is off while it is docked."
    if heard.camera in heard.published and heard.camera not in cameras:
        fix = f"It carries {', '.join(sorted(heard.published[heard.camera]))}. Name an image topic."
    elif cameras and heard.camera not in cameras:
        fix = f"Give the namespace, or the camera's topic: {' or '.join(cameras)}."
    elif cameras:
        fix += " If it is undocked, run as the user that the driver runs as: shared memory carries nothing between two."
    return Finding("camera", f"no frames arrive on {heard.camera}.", fix)
