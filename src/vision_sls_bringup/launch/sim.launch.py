"""Drive the simulated TurtleBot once: `ros2 launch vision_sls_bringup sim.launch.py`."""

import os

from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    Shutdown,
    UnsetEnvironmentVariable,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext, LaunchDescription
from vision_sls_bringup import graph


def generate_launch_description() -> LaunchDescription:
    """The entry point that `ros2 launch` looks for."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value="turtlebot", description="A shipped name, or a file."),
            DeclareLaunchArgument("seed", default_value="0", description="Draws the start, the slip and the light."),
            DeclareLaunchArgument("fault", default_value="", description="KIND@SECONDS, as for `vision-sls run`."),
            DeclareLaunchArgument("domain_id", default_value="87", description="A ROS domain that no robot uses."),
            OpaqueFunction(function=_actions),
        ]
    )


def _actions(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    for name in ("seed", "domain_id"):
        if not given[name].isdecimal():
            raise ValueError(f"{name} is {given[name]}, but must be a whole number.")
    variables = graph.isolation(int(given["domain_id"]), os.environ.get("ROS_DISTRO", ""))
    nodes = [
        Node(
            package=node.package,
            executable=node.executable,
            parameters=[
                str(graph.PARAMETER_FILE),
                {name: ParameterValue(value, value_type=type(value)) for name, value in node.parameters.items()},
            ],
            output="screen",
            on_exit=Shutdown(),
        )
        for node in graph.sim_nodes(given["scenario"], int(given["seed"]), fault=given["fault"])
    ]
    return [
        LogInfo(msg=f"The graph is on loopback, with ROS_DOMAIN_ID={given['domain_id']}."),
        GroupAction(
            [
                *(UnsetEnvironmentVariable(name) for name in graph.OUTWARD_SETTINGS),
                *(SetEnvironmentVariable(name, value) for name, value in variables.items()),
                *nodes,
            ]
        ),
    ]
