"""`vision-sls doctor`: what was heard from a robot, held against what its scenario and its model need."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from vision_sls_bringup.suitable import robot_scenario
from vision_sls_core.arrays import Image
from vision_sls_core.errors import InputError
from vision_sls_perception.encoder import Encoder, check_shape

SETTINGS = ("safety_override", "wheel_accel_limit", "wheels_stop_threshold_sec")
_TIMED_FRAMES = 10


@dataclass
class Heard:
    """`published` and `taken` have each topic's types. `frames` and `odometry` have each arrival and its stamp.

    `settings` are those of `SETTINGS` that the base's node of that name told.
    """

    camera: str
    cmd_vel: str
    published: dict[str, set[str]] = field(default_factory=dict)
    taken: dict[str, set[str]] = field(default_factory=dict)
    frames: list[tuple[float, float]] = field(default_factory=list)
    odometry: list[tuple[float, float]] = field(default_factory=list)
    picture: Image | None = None
    why_no_picture: str = ""
    base_node: str = "motion_control"
    settings: dict[str, Any] = field(default_factory=dict)


class Finding(NamedTuple):
    """A check passed if it has no `fix`."""

    check: str
    found: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{'FAIL' if self.fix else 'ok':4}  {self.check}: {self.found}" + (
            f"\n      {self.fix}" if self.fix else ""
        )


class Doctor:
    """Raises at once for a scenario or a model that the launch file would refuse."""

    def __init__(self, name: str, model: str = "") -> None:
        self._scenario, folder = robot_scenario(name, model)
        self._encoder = Encoder.load(folder)

    def examine(self, heard: Heard) -> list[Finding]:
        """Every check that what was heard allows."""
        findings = [_base(heard), self._settings(heard), _camera(heard)]
        if heard.odometry:
            behind = min(arrival - stamp for arrival, stamp in heard.odometry)
            findings.append(Finding("base's clock", f"{-behind:+.3g} s from this computer's, which does not matter."))
        if len(heard.frames) > 1:
            findings += self._timing(heard)
        if heard.frames:
            findings += self._picture(heard)
        return [*findings, self._latency(heard)]

    def _settings(self, heard: Heard) -> Finding:
        base, settings = self._scenario.model.base, heard.settings
        assert base is not None
        override, acceleration, timeout = (settings.get(name) for name in SETTINGS)
        wanted = dict(zip(SETTINGS, ("backup_only", round(1e3 * base.wheel_acceleration), base.timeout), strict=True))
        if not settings:
            return Finding("base's settings", f"not read. See for yourself that motion_control has {_listed(wanted)}.")
        are_wrong = (
            override == "none",
            acceleration is not None and acceleration < 1e3 * base.wheel_acceleration,
            timeout is not None and not 1.5 * self._scenario.dt < timeout <= base.timeout,
        )
        changes = {name: wanted[name] for name, is_wrong in zip(SETTINGS, are_wrong, strict=True) if is_wrong}
        fix = f"Give {heard.base_node} {_listed(changes)}: the tubes assume that."
        return Finding("base's settings", f"{_listed(settings)}.", fix * bool(changes))

    def _timing(self, heard: Heard) -> Iterator[Finding]:
        (arrivals, stamps), dt, timing = np.array(heard.frames).T, self._scenario.dt, self._scenario.timing
        rate, gap = (len(arrivals) - 1) / np.ptp(arrivals), float(np.quantile(np.diff(arrivals), 0.95))
        fix = f"Each {dt:g} s step needs a frame. Run perception on the robot, or use the compressed topic."
        yield Finding("frame rate", f"{rate:.1f} a second, and up to {1e3 * gap:.0f} ms apart.", fix * (gap > dt))
        age = float(np.median(arrivals - stamps))
        found = f"frames arrive {age:+.3g} s after their stamps. Lag and clock offset cannot be told apart."
        fix = "Run the controller on the camera's computer, or synchronise the two with chrony. Then look for lag."
        yield Finding("camera's clock", found, fix * (not -timing.stamp_error <= age <= dt))

    def _picture(self, heard: Heard) -> Iterator[Finding]:
        if (picture := heard.picture) is None:
            yield Finding("frame shape", heard.why_no_picture, "Set the camera to rgb8 or bgr8.")
            return
        try:
            check_shape(picture, self._encoder.frame_shape)
        except InputError as error:
            yield Finding("frame shape", str(error), "Set the camera as it was for the recording, or train again.")
            return
        yield Finding("frame shape", f"{picture.shape[1]}x{picture.shape[0]}, as the model takes.")
        seen, sensor = self._encoder.observe(picture), self._scenario.sensor
        state, where = np.r_[seen.values, 0, 0], "x {:.2f} m, y {:.2f} m, heading {:.2f} rad".format(*seen.values)
        is_inside = (self._scenario.state_limits & sensor.region).margin(state).min() >= 0
        if seen.is_flagged:
            yield Finding(
                "view",
                "the model does not trust it.",
                "Check the lens and the light. If the room has changed, calibrate.",
            )
        elif not is_inside or (sensor.cells and not sensor.cells.contains(state[None])[0]):
            yield Finding("view", f"{where}.", "Drive the robot to within the limits, where the model is valid.")
        else:
            yield Finding("view", f"{where}. Check that the robot is there.")

    def _latency(self, heard: Heard) -> Finding:
        picture, seconds = heard.picture, []
        if picture is None or picture.shape != self._encoder.frame_shape:
            picture = np.random.default_rng(0).integers(0, 256, self._encoder.frame_shape, np.uint8)
        for _ in range(_TIMED_FRAMES):
            before = time.perf_counter()
            self._encoder.observe(picture)
            seconds.append(time.perf_counter() - before)
        latency, dt = float(np.median(seconds)), self._scenario.dt
        fix = f"It has to fit well within a step, {1e3 * dt:g} ms. Run perception on a faster computer."
        return Finding("perception latency", f"{1e3 * latency:.0f} ms a frame here.", fix * (latency > 0.85 * dt))


def _listed(settings: dict[str, Any]) -> str:
    return ", ".join(f"{name}: {value}" for name, value in settings.items())


def _base(heard: Heard) -> Finding:
    kinds = sorted(heard.taken.get(heard.cmd_vel, set()) & {"Twist", "TwistStamped"})
    if len(kinds) == 1:
        return Finding("base", f"{heard.cmd_vel} takes {kinds[0]}.")
    if kinds:
        return Finding(
            "base",
            f"{heard.cmd_vel} is taken as both types.",
            "Launch with twist:=stamped on Jazzy, or twist:=plain on Humble.",
        )
    fix = "Check that the base is on, and that ROS_DOMAIN_ID and RMW_IMPLEMENTATION are the robot's."
    if others := sorted(
        name.rpartition("/")[0] or "/" for name in heard.taken if name.endswith("/cmd_vel") and name != heard.cmd_vel
    ):
        fix = f"Give the robot's namespace: {' or '.join(others)}."
    return Finding("base", f"nothing takes a twist on {heard.cmd_vel}.", fix)


def _camera(heard: Heard) -> Finding:
    if len(heard.frames) > 1:
        return Finding("camera", f"{heard.camera} has frames.")
    cameras = sorted(name for name, kinds in heard.published.items() if kinds & {"Image", "CompressedImage"})
    fix = "Undock the robot: its camera is off while it is docked."
    if heard.camera in heard.published and heard.camera not in cameras:
        fix = f"It carries {', '.join(sorted(heard.published[heard.camera]))}. Name an image topic."
    elif cameras and heard.camera not in cameras:
        fix = f"Give the namespace, or the camera's topic: {' or '.join(cameras)}."
    return Finding("camera", f"no frames arrive on {heard.camera}.", fix)
