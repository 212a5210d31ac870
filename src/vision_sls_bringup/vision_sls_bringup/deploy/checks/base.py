"""Checks of the Create 3: that it is there, is set as the tubes assume, and can drive."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vision_sls_bringup.deploy.checks.finding import Finding
from vision_sls_bringup.deploy.checks.heard import SETTINGS, STATUS_TOPICS, Heard
from vision_sls_core.problem.scenario import Scenario

_LEAST_TIMEOUT = 1.5
"""In steps. With less, the base would stop by itself between two commands."""
_OVERRIDES = {
    "none": "As it is, the base soon ignores every command that reverses.",
    "full": "As it is, all of the base's own safety is off, and it will drive down stairs.",
}


def check_base(heard: Heard, scenario: Scenario) -> Iterator[Finding]:
    """Every check that what was heard allows."""
    yield from (_commands(heard), _settings(heard, scenario), _odometry(heard), _status(heard))
    if heard.odometry:
        behind = min(arrival - stamp for arrival, stamp in heard.odometry)
        yield Finding("base's clock", f"{-behind:+.3g} s from this computer's, which does not matter.")


def _commands(heard: Heard) -> Finding:
    kinds = sorted(heard.taken.get(heard.cmd_vel, set()) & {"Twist", "TwistStamped"})
    if len(kinds) > 1:
        fix = "Launch with twist:=stamped on Jazzy, or twist:=plain on Humble."
        return Finding("base", f"{heard.cmd_vel} is taken as both types.", fix)
    if kinds and (heard.odometry or heard.settings or heard.statuses):
        return Finding("base", f"{heard.cmd_vel} takes {kinds[0]}.")
    if kinds:
        fix = (
            "That subscriber may be only the Raspberry Pi's republisher. Check that the Create 3 is on and has "
            "started, that its USB-C cable is in, and that its web page has the Pi's domain, RMW and discovery server."
        )
        return Finding("base", f"{heard.cmd_vel} takes {kinds[0]}, but nothing was heard from the base itself.", fix)
    fix = "Check that the base is on, and that ROS_DOMAIN_ID and RMW_IMPLEMENTATION are the robot's."
    if others := sorted(
        name.rpartition("/")[0] or "/" for name in heard.taken if name.endswith("/cmd_vel") and name != heard.cmd_vel
    ):
        fix = f"Give the robot's namespace: {' or '.join(others)}."
    return Finding("base", f"nothing takes a twist on {heard.cmd_vel}.", fix)


def _settings(heard: Heard, scenario: Scenario) -> Finding:
    base, settings = scenario.model.base, heard.settings
    assert base is not None
    wanted = dict(zip(SETTINGS, ("backup_only", round(1e3 * base.wheel_acceleration), base.timeout), strict=True))
    if not settings:
        fix = (
            "Run doctor on the robot's own computer, and restart the base if it still does not answer. "
            f"The tubes assume {_listed(wanted)}."
        )
        return Finding("base's settings", f"{heard.base_node} does not answer, so they are not known.", fix)
    override, acceleration, timeout = (settings.get(name) for name in SETTINGS)
    are_wrong = (
        override != "backup_only",
        acceleration is not None and acceleration < 1e3 * base.wheel_acceleration,
        timeout is not None and not _LEAST_TIMEOUT * scenario.dt < timeout <= base.timeout,
    )
    if changes := {name: wanted[name] for name, is_wrong in zip(SETTINGS, are_wrong, strict=True) if is_wrong}:
        fix = f"Give {heard.base_node} {_listed(changes)}. {_OVERRIDES.get(str(override), 'The tubes assume that.')}"
        return Finding("base's settings", f"{_listed(settings)}.", fix)
    untold = {name: value for name, value in wanted.items() if name not in settings}
    warning = f"The tubes assume {_listed(untold)}, which the base does not tell. Older firmware may not: update it."
    return Finding("base's settings", f"{_listed(settings)}.", warning=warning * bool(untold))


def _odometry(heard: Heard) -> Finding:
    topic = heard.topic("odom")
    if len(heard.odometry) > 1:
        arrivals = np.array(heard.odometry)[:, 0]
        return Finding("odometry", f"{(len(arrivals) - 1) / np.ptp(arrivals):.1f} a second on {topic}.")
    fix = "The controller needs it to notice that the wheels have stopped. Restart the base, and then the Raspberry Pi."
    return Finding("odometry", f"none arrives on {topic}.", fix)


def _status(heard: Heard) -> Finding:
    check, statuses = "base's status", heard.statuses
    if "wheel_status" in statuses and not statuses["wheel_status"].wheels_enabled:
        return Finding(check, "the wheels are off.", "Release the e-stop: press the power button once.")
    if "dock_status" in statuses and statuses["dock_status"].is_docked:
        return Finding(check, "it is docked.", "Undock the robot.")
    if "kidnap_status" in statuses and statuses["kidnap_status"].is_kidnapped:
        return Finding(check, "it is lifted.", "Put the robot on the floor.")
    if not heard.has_status_types:
        warning = (
            "The controller will not be told of an e-stop, a bump, a lift or the dock. "
            "Install ros-$ROS_DISTRO-irobot-create-msgs where it runs."
        )
        return Finding(check, "not read, since irobot_create_msgs is missing.", warning=warning)
    if silent := [name for name in STATUS_TOPICS if name not in statuses]:
        warning = (
            "The controller cannot stop for what it is not told. On Jazzy, take the comment signs off those lines of "
            "turtlebot4_bringup's republisher.yaml, and restart the Raspberry Pi."
        )
        return Finding(check, f"nothing arrives on {', '.join(silent)}.", warning=warning)
    return Finding(check, "the wheels are on, and it is on the floor and off its dock.")


def _listed(settings: dict[str, Any]) -> str:
    return ", ".join(f"{name}: {value}" for name, value in settings.items())
