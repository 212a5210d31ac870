"""Drive the simulated TurtleBot once: `ros2 launch vision_sls_bringup sim.launch.py`."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown

from launch import Action, LaunchContext, LaunchDescription
from vision_sls_bringup.ros.launching import checked_nodes, isolated, node_action, whole_number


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
    nodes = checked_nodes("sim", name=given["scenario"], seed=whole_number(given, "seed"), fault=given["fault"])
    return isolated([node_action(node, on_exit=Shutdown()) for node in nodes], whole_number(given, "domain_id"))
