"""Which of a bag's topics are the frames, and which the poses. The user is asked only where the answer matters."""

import numpy as np

from vision_sls_core.util.arrays import wrap
from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.bags.contents import IMAGES, Contents
from vision_sls_perception.data.bags.tracks import Chain, Tree

_DEPTH = ("16UC1", "32FC1", "compressedDepth")
# Poses that say where the robot should be, or where something else is.
_NOT_THE_ROBOT = ("goal", "initialpose", "dock", "target", "setpoint")
_BASES = ("base_link", "base_footprint")
# Metres, or radians. Two sources that are nearer than this are one localiser heard twice.
_AGREEMENT = 0.05


def choose_images(contents: Contents, wanted: str | None) -> str:
    """The topic of the frames."""
    topics = sorted(topic for topic, kind in contents.kinds.items() if kind in IMAGES)
    if not topics:
        raise InputError(f"The bag has no image topic. It has {contents.listing()}.")
    if wanted is not None:
        return _named("--images", wanted, topics)
    pictures = [topic for topic in topics if not any(word in contents.formats.get(topic, "") for word in _DEPTH)]
    # A camera's compressed topic repeats its raw one.
    choices = [topic for topic in pictures if topic.removesuffix("/compressed") not in set(pictures) - {topic}]
    if len(choices := choices or topics) > 1:
        raise InputError(f"Which image topic is meant? Give --images with one of {', '.join(choices)}.")
    return choices[0]


def choose_poses(contents: Contents, images: str, wanted: str | None, base: str | None) -> Chain:
    """The source of the poses: in a fixed frame if there is one, and in the camera's own namespace."""
    sources = pose_sources(contents, images, base)
    # Of a TF topic's frames, `map` is the one that goals are given in. Without it, the root is the most fixed.
    ranked = sorted(sources.values(), key=lambda source: source.frame.rsplit("/", 1)[-1] == "map")
    usual = {source.name.split(":")[0]: source for source in ranked}
    if wanted is not None and sources:
        names = sources | usual
        return names[_named("--poses", wanted, sorted(names))]
    usable = {
        name: source
        for name, source in usual.items()
        if not any(word in name.rsplit("/", 1)[-1] for word in _NOT_THE_ROBOT)
    }
    if not usable:
        hint = " If TF has the robot under another name than base_link, give --base-frame." * bool(contents.trees)
        raise InputError(
            "The bag has no pose topic: record PoseStamped, PoseWithCovarianceStamped, Odometry or TF. "
            f"It has {contents.listing()}.{hint}"
        )
    own = [source for source in usable.values() if images.startswith(_namespace(source.name))]
    fixed = [source for source in usable.values() if not source.drifts]
    choices = [source for source in own if source in fixed] or fixed or own or list(usable.values())
    if choices[0] not in own and any(len(_namespace(source.name)) > 1 for source in own):
        choices += own  # The fixed poses may be another robot's.
    best = max(choices, key=lambda source: len(source.motion_track))
    if not all(_agree(best, other) for other in choices):
        raise InputError(f"Which poses are meant? Give --poses with one of {', '.join(c.name for c in choices)}.")
    return best


def pose_sources(contents: Contents, images: str, base: str | None) -> dict[str, Chain]:
    """By the name that `--poses` takes: a topic, or a TF topic and a frame, as in `/tf:map`."""
    chains = sorted(
        (chain for chain in contents.poses.values() if len(chain.motion_track)),
        key=lambda chain: len(chain.motion_track),
    )
    sources = {chain.name: chain for chain in chains}  # Of a topic that mixes frames, the commonest counts.
    for topic, tree in contents.trees.items():
        if (robot := base_frame(tree, contents.image_frames.get(images, ""), base)) is None:
            continue
        above = [tree.chain(f"{topic}:{frame}", frame, robot) for frame in tree.lineage(robot)[1:]]
        sources |= {chain.name: chain for chain in above if chain is not None and not chain.motion_track.is_static}
    return sources


def base_frame(tree: Tree, camera: str, wanted: str | None) -> str | None:
    """The robot's frame: the one above the camera, or else the only robot's."""
    if wanted is not None:
        return wanted.lstrip("/") if wanted.lstrip("/") in tree.frames else None
    for frames in (tree.lineage(camera), tree.frames):
        for name in _BASES:
            if len(found := [frame for frame in frames if frame.rsplit("/", 1)[-1] == name]) == 1:
                return found[0]
    return None


def _named(option: str, wanted: str, names: list[str]) -> str:
    found = [name for name in names if name.strip("/") == wanted.strip("/")]
    if len(found := found or [name for name in names if name.endswith(f"/{wanted}")]) != 1:
        raise InputError(f"{option} is {wanted}, but must be one of {', '.join(names)}.")
    return found[0]


def _namespace(name: str) -> str:
    topic = name.split(":")[0]
    return topic[: topic.rfind("/") + 1]


def _agree(first: Chain, second: Chain) -> bool:
    stamps = second.motion_track.samples[:: 1 + len(second.motion_track) // 100, 0]
    pairs = [(first.pose_at(stamp, np.inf), second.pose_at(stamp, np.inf)) for stamp in stamps]
    gaps = [np.abs(np.r_[(a - b)[:2], wrap(a - b)[2]]).max() for a, b in pairs if a is not None and b is not None]
    return first is second or (bool(gaps) and np.median(gaps) <= _AGREEMENT)
