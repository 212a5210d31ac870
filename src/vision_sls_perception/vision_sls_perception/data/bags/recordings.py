"""Which files are one recording. The times and topics of their messages decide, and their names break ties."""

import contextlib
import difflib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.bags.bag import Bag, NotABagError, message_of, stamp_seconds
from vision_sls_perception.data.bags.contents import IMAGES, Contents
from vision_sls_perception.data.bags.copies import contained, is_copy, stem_of
from vision_sls_perception.data.transforms.checks import CLOCK_JUMP

_FILE_NAME = re.compile(r".*\.(mcap|db3|bag)(\.active)?(\.zstd?)?", re.IGNORECASE)
# A file's head, which is where latched messages are: its first second, and at most so many messages.
_HEAD_SECONDS, _HEAD_MESSAGES = 1.0, 1000
# Seconds from the end of one part to the start of the next. A recorder's queue lets them overlap a little.
_OVERLAP, _PAUSE = 0.5, 2.0
# Topics that every recorder gets, whatever it was asked for.
_EVERYWHERE = ("/rosout", "/clock", "/parameter_events", "/tf_static", "/events/write_split")


@dataclass
class Recording:
    """One drive, and the files that were left out as `copies` of its own."""

    bag: Bag
    contents: Contents = field(default_factory=Contents)
    copies: list[Path] = field(default_factory=list)


@dataclass(eq=False)
class _Head:
    """`stamps` has that of the first frame on each image topic."""

    path: Path
    start: float
    topics: set[str] = field(default_factory=set)
    stamps: dict[str, float] = field(default_factory=dict)
    copies: list[Path] = field(default_factory=list)


def find_recordings(paths: Sequence[Path], scratch: Path) -> list[Recording]:
    """The recordings in these files and folders, in the order in which they were named."""
    files = _list_files(paths)
    heads, blanks = [], []
    for path in files:
        try:
            head = _read_head(path, scratch)
        except NotABagError:
            head = None
        heads.append(head) if head else blanks.append(path)
    recordings: list[Recording] = []
    last_parts: list[_Head] = []
    for head in _without_copies(sorted(heads, key=lambda head: head.start), scratch):
        fitting = [index for index, last in enumerate(last_parts) if _belongs(head, last, recordings[index].contents)]
        if not fitting:
            fitting = [len(recordings)]
            recordings.append(Recording(Bag([], scratch)))
            last_parts.append(head)
        index = max(fitting, key=lambda index: _likeness(head.path, last_parts[index].path))
        last_parts[index], recording, part = head, recordings[index], Bag([head.path], scratch)
        recording.contents.add(part.records())
        recording.bag.files.append(head.path)
        recording.bag.damaged |= part.damaged
        recording.copies += head.copies
    for path in blanks:
        _add_blank(path, recordings, scratch)
    return sorted(recordings, key=lambda recording: files.index(recording.bag.files[0]))


def _list_files(paths: Sequence[Path]) -> list[Path]:
    found: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: does not exist.")
        folder = path.parent if path.name == "metadata.yaml" else path
        files = [file for file in folder.glob("[!.]*") if _FILE_NAME.fullmatch(file.name) and file.is_file()]
        if folder.is_dir() and not files:
            raise InputError(f"{folder}: holds no .mcap, .db3 or .bag file. Name a bag's own folder, or its file.")
        for file in sorted(files, key=lambda file: (stem_of(file), file.name)) or [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _read_head(path: Path, scratch: Path) -> _Head | None:
    with contextlib.closing(Bag([path], scratch).records()) as records:
        if (first := next(records, None)) is None:
            return None
        head = _Head(path, 1e-9 * first.received)
        for record in itertools.chain([first], itertools.islice(records, _HEAD_MESSAGES)):
            if 1e-9 * record.received > head.start + _HEAD_SECONDS:
                break
            if record.kind in IMAGES and record.topic not in head.topics:
                with contextlib.suppress(InputError):
                    head.stamps[record.topic] = stamp_seconds(message_of(record))
            head.topics.add(record.topic)
    return head


def _without_copies(heads: list[_Head], scratch: Path) -> list[_Head]:
    """Of a file and its copy, the one with more messages stays: the other may have been cut off."""
    kept: list[_Head] = []
    for head in heads:
        for other in kept:
            may_be_copy = other.start == head.start and is_copy(other.path, head.path, head.start)
            if may_be_copy and (copy := contained(other.path, head.path, scratch)):
                other.path = head.path if copy == other.path else other.path
                other.copies.append(copy)
                break
        else:
            kept.append(head)
    return kept


def _belongs(head: _Head, last: _Head, contents: Contents) -> bool:
    """Whether a file is a part of the recording that has these contents so far."""
    pause = head.start - contents.end
    if pause < -_OVERLAP or head.start == last.start:
        # Two recorders at once: one for the camera, and one for the poses.
        topics = {topic for topic in head.topics if not topic.endswith(_EVERYWHERE)}
        is_whole = contents.frame_times and (contents.poses or any(name in contents.counts for name in contents.trees))
        return bool(topics) and not is_whole and topics.isdisjoint(contents.counts)
    for topic, stamp in head.stamps.items():
        if topic in contents.frame_times and 0 != stamp < contents.frame_times[topic][-2] - CLOCK_JUMP:
            return False  # A simulation that was started again, and recorded on the wall clock.
    # A recorder gets the static transforms once, when it starts. So a file that has them can stand alone.
    has_statics, had_statics = (
        any(name.endswith("tf_static") for name in each) for each in (head.topics, contents.counts)
    )
    if pause <= _PAUSE:
        return not has_statics or _series(head.path)[0] == _series(last.path)[0]
    return had_statics and not has_statics and _series(head.path) == _series(last.path)  # A part between is missing.


def _series(path: Path) -> tuple[Path, str]:
    """What the parts of one recording share, under any scheme: their folder, and their name but for its numbers."""
    return path.parent.resolve(), re.sub(r"\d+", "0", stem_of(path))


def _likeness(first: Path, second: Path) -> tuple[bool, float]:
    return _series(first)[0] == _series(second)[0], difflib.SequenceMatcher(None, str(first), str(second)).ratio()


def _add_blank(path: Path, recordings: list[Recording], scratch: Path) -> None:
    """A recorder that stops just after it began a new part leaves a file with no message."""
    bag = Bag([path], scratch)
    owner = next(
        (each for each in recordings if _series(path) in map(_series, each.bag.files) and each.contents.counts), None
    )
    try:
        list(bag.records())
    except NotABagError:
        if owner is None:
            raise
        bag.damaged.add(path)
    if owner is None:
        recordings.append(Recording(bag))
    else:
        owner.bag.damaged |= bag.damaged
