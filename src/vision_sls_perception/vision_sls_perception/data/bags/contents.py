"""One pass over a bag, for all that is small in it: its topics, its poses and its cameras."""

import contextlib
from collections import Counter, defaultdict
from typing import Any

from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.bags.bag import Bag, message_of, stamp_seconds
from vision_sls_perception.data.bags.storage import Record
from vision_sls_perception.data.bags.tracks import Chain, Track, Tree

IMAGES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
_POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped", "nav_msgs/msg/Odometry")
_TRANSFORMS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_LISTED = 40


class Contents:
    """What a bag holds. `trees` are by the name of their `tf` topic, since each robot has one of its own."""

    def __init__(self, bag: Bag) -> None:
        self.counts: Counter[str] = Counter()
        self.kinds: dict[str, str] = {}
        self.formats: dict[str, str] = {}
        self.image_frames: dict[str, str] = {}
        self.camera_infos: dict[str, Any] = {}
        self.poses: dict[tuple[str, str], Chain] = {}
        self.trees: defaultdict[str, Tree] = defaultdict(Tree)
        for record in bag.records():
            self.counts[record.topic] += 1
            self.kinds[record.topic] = record.kind
            with contextlib.suppress(InputError):  # A damaged pose leaves a gap, and that is what gets counted.
                self._take(record)

    def listing(self) -> str:
        """The topics, for a message."""
        lines = [f"{topic} ({self.kinds[topic]}, {count:,})" for topic, count in sorted(self.counts.items())]
        return ", ".join(lines[:_LISTED]) + (f", and {len(lines) - _LISTED} more" if len(lines) > _LISTED else "")

    def _take(self, record: Record) -> None:
        topic, received = record.topic, 1e-9 * record.received
        if record.kind in _POSES:
            message = message_of(record)
            frame, pose = message.header.frame_id.lstrip("/"), getattr(message.pose, "pose", message.pose)
            if (topic, frame) not in self.poses:
                self.poses[topic, frame] = Chain(topic, frame, [Track(topic)])
            self.poses[topic, frame].motion_track.add(stamp_seconds(message), received, pose.position, pose.orientation)
        elif record.kind in _TRANSFORMS:
            for transform in message_of(record).transforms:
                tree = self.trees[topic.removesuffix("_static")]
                tree.add(transform, stamp_seconds(transform), received, topic.endswith("_static"))
        elif record.kind == "sensor_msgs/msg/CameraInfo" and topic not in self.camera_infos:
            self.camera_infos[topic] = message_of(record)
        elif record.kind in IMAGES and topic not in self.formats:
            message = message_of(record)
            self.formats[topic] = message.format if hasattr(message, "format") else message.encoding
            self.image_frames[topic] = message.header.frame_id.lstrip("/")
