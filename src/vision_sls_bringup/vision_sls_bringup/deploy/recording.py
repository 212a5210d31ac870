"""What `record.launch.py` runs, as plain data."""

import re
from pathlib import Path

from vision_sls_core.util.errors import InputError
from vision_sls_core.util.topics import CAMERA

# Odometry and TF; then what AMCL, SLAM Toolbox and the simulator publish. A topic that is absent costs nothing.
_POSES = ("odom", "tf", "tf_static", "amcl_pose", "pose", "ground_truth")
# What the robot drove in, what its LiDAR saw, and what it was told to do.
_DRIVE = ("map", "scan", "cmd_vel")
_FILE_SECONDS = 60
_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def check_names(namespace: str, **topics: str) -> None:
    """Raise `InputError` unless ROS would take them. The namespace may be empty."""
    for name, value in ({"namespace": namespace.strip("/") or "root"} | topics).items():
        if not _TOPIC.fullmatch(value):
            raise InputError(f"{name} is {value!r}, which is not a ROS name.")


def camera_info_topic(camera: str) -> str:
    """The topic beside an image topic."""
    return re.sub(r"[^/]*(/compressed)?$", "camera_info", camera, count=1)


def record_command(
    output: str, namespace: str = "", camera: str = CAMERA, poses: str = "", sim: bool = False
) -> list[str]:
    """A `ros2 bag record` that Humble and Jazzy both take. `poses` is one more topic, such as motion capture's."""
    if (folder := Path(output).expanduser()).exists():
        raise InputError(f"output is {output}, which already exists. Choose another name, or remove it first.")
    check_names(namespace, camera=camera, **({"poses": poses} if poses else {}))
    names = [camera, camera_info_topic(camera), *_POSES, *_DRIVE, *([poses] if poses else [])]
    topics = [name if name.startswith("/") else "/" + f"{namespace}/{name}".strip("/") for name in names]
    # The two distributions take a list of topics in different ways, and a pattern in the same way.
    pattern = "^({})$".format(
        "|".join(dict.fromkeys(re.sub("/+", "/", topic) for topic in [*topics, "/tf", "/tf_static", "/map"]))
    )
    # Short files, so that a flat battery can damage only the last minute.
    options = ["--output", str(folder), "--max-bag-duration", str(_FILE_SECONDS), "--regex", pattern]
    return ["ros2", "bag", "record", *options, *(["--use-sim-time"] if sim else [])]
