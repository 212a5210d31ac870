"""The image is not built here, and RViz is not opened. These check what their files lead to."""

import re
import subprocess
from pathlib import Path

import pytest
import yaml

from commands import plain_environment
from vision_sls_bringup.deploy import graph
from vision_sls_core.errors import InputError

ROOT = Path(__file__).parents[2]


def test_the_images_entry_point_gives_a_sourced_workspace():
    pytest.importorskip("vision_sls_msgs.msg", reason="the workspace is not built: run `make test`")
    command = [ROOT / "docker/entrypoint.sh", "python", "-c", "import vision_sls_controller.ros.node"]
    subprocess.run(command, env=plain_environment(), check=True)
    target = re.search(r"make (\w+)", (ROOT / "docker/Dockerfile").read_text())[1]
    subprocess.run(["make", "--dry-run", target], cwd=ROOT, check=True, capture_output=True)


def test_the_compose_file_gives_only_arguments_that_the_launch_file_has():
    for service in yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"].values():
        _, _, package, name, *arguments = service["command"].split()
        source = (ROOT / "src" / package / "launch" / name).read_text()
        assert all(f'"{argument.partition(":=")[0]}"' in source for argument in arguments)


def test_rviz_shows_every_topic_that_is_published_for_it():
    displays = yaml.safe_load(graph.RVIZ_FILE.read_text())["Visualization Manager"]["Displays"]
    source = next(ROOT.glob("src/*/*/ros/display.py")).read_text()
    published = re.findall(r'create_publisher\(\w+, "([\w/]+)"', source)
    assert {each["Topic"]["Value"] for each in displays if "Topic" in each} == set(published)


def test_a_scenario_that_the_robot_cannot_drive_is_refused_before_any_node_starts():
    with pytest.raises(InputError, match="car: Goals need a wheeled base"):
        graph.turtlebot4_nodes("car")
