"""What the launch files share."""

import os
from collections.abc import Mapping
from typing import Any

from launch.actions import GroupAction, LogInfo, SetEnvironmentVariable, UnsetEnvironmentVariable
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action
from vision_sls_bringup.deploy import graph
from vision_sls_bringup.deploy.isolation import OUTWARD_SETTINGS, loopback_settings
from vision_sls_core.errors import InputError


def whole_number(given: Mapping[str, str], name: str) -> int:
    """A launch argument that is one."""
    if not given[name].isdecimal():
        raise InputError(f"{name} is {given[name]}, but must be a whole number.")
    return int(given[name])


def node_action(node: graph.NodeSpec, *more: dict[str, Any], **options: Any) -> Node:
    """With `more` parameters, and the options of launch's `Node`."""
    own = {name: ParameterValue(value, value_type=type(value)) for name, value in node.parameters.items()}
    files = [str(node.parameter_file)] if node.parameter_file else []
    return Node(
        package=node.package, executable=node.executable, parameters=[*files, own, *more], output="screen", **options
    )


def isolated(actions: list[Action], domain_id: int) -> list[Action]:
    """The actions, where they cannot reach a real robot."""
    variables = loopback_settings(domain_id, os.environ.get("ROS_DISTRO", ""))
    settings = [UnsetEnvironmentVariable(name) for name in OUTWARD_SETTINGS]
    settings += [SetEnvironmentVariable(name, value) for name, value in variables.items()]
    return [
        LogInfo(msg=f"The graph is on loopback, with ROS_DOMAIN_ID={domain_id}."),
        GroupAction([*settings, *actions]),
    ]
