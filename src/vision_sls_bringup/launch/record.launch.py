"""Record what `vision-sls import` needs: `ros2 launch vision_sls_bringup record.launch.py output:=my_room`."""

import os

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown

from launch import Action, LaunchContext, LaunchDescription
from vision_sls_bringup.deploy.isolation import isolated_environment
from vision_sls_bringup.deploy.recording import record_command
from vision_sls_bringup.ros.launching import whole_number
from vision_sls_core.util.topics import CAMERA


def generate_launch_description() -> LaunchDescription:
    """The entry point that `ros2 launch` looks for."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("output", description="The bag's folder. It must not exist yet."),
            DeclareLaunchArgument("namespace", default_value="", description="The robot's namespace."),
            DeclareLaunchArgument("camera", default_value=CAMERA, description="The image topic."),
            DeclareLaunchArgument("poses", default_value="", description="One more pose topic to record."),
            DeclareLaunchArgument(
                "sim", default_value="false", choices=["true", "false"], description="Record sim.launch.py."
            ),
            DeclareLaunchArgument("domain_id", default_value="87", description="With sim, that of sim.launch.py."),
            OpaqueFunction(function=_actions),
        ]
    )


def _actions(context: LaunchContext) -> list[Action]:
    given, variables = context.launch_configurations, dict(os.environ)
    if is_simulated := given["sim"] == "true":
        variables = isolated_environment(variables, whole_number(given, "domain_id"))
    command = record_command(given["output"], given["namespace"], given["camera"], given["poses"], is_simulated)
    # The recorder needs a while to write what it holds.
    return [ExecuteProcess(cmd=command, env=variables, output="screen", sigterm_timeout="30", on_exit=Shutdown())]
