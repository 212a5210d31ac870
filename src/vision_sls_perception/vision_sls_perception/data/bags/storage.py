"""The messages in one MCAP, SQLite or ROS 1 file, read from its start.

No index is used, since a recorder writes that last: a file that was cut off gives all that it holds.
"""

import bz2
import contextlib
import io
import sqlite3
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import lz4.frame
import mcap.records
from mcap.stream_reader import StreamReader

MAX_RECORD_BYTES = 1_000_000_000
MCAP, SQLITE, ROS1 = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"#ROSBAG V2.0\n"


class Record(NamedTuple):
    """A serialised message. `received` is the recorder's time, in nanoseconds."""

    topic: str
    kind: str
    received: int
    data: bytes
    is_ros1: bool = False


def mcap_records(file: IO[bytes]) -> Iterator[Record]:
    """Raises, at the place where the file is damaged or ends too soon."""
    kinds: dict[int, str] = {}
    channels: dict[int, tuple[str, str, bool]] = {}
    for record in StreamReader(_Whole(file), validate_crcs=True, record_size_limit=MAX_RECORD_BYTES).records:  # type: ignore[arg-type]
        if isinstance(record, mcap.records.Message):
            topic, kind, is_ros1 = channels[record.channel_id]
            yield Record(topic, kind, record.log_time, record.data, is_ros1)
        elif isinstance(record, mcap.records.Schema):
            kinds[record.id] = _ros2_name(record.name)
        elif isinstance(record, mcap.records.Channel):
            channels[record.id] = record.topic, kinds.get(record.schema_id, ""), record.message_encoding == "ros1"


def sqlite_records(path: Path) -> Iterator[Record]:
    """Raises, at the place where the file is damaged or ends too soon."""
    # After a power cut the newest messages may be in the write-ahead log, which `immutable` would pass over.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # Else a file shorter than its header says does not open.
        topics = {key: (name, kind) for key, name, kind in database.execute("SELECT id, name, type FROM topics")}
        for key, received, data in database.execute("SELECT topic_id, timestamp, data FROM messages ORDER BY id"):
            yield Record(*topics[key], received, data)


def ros1_records(file: IO[bytes]) -> Iterator[Record]:
    """Raises, at the place where the file is damaged or ends too soon. `rosbags` opens no bag without its index."""
    file.read(len(ROS1))
    yield from _ros1_level(file, {})


def _ros1_level(file: IO[bytes], connections: dict[bytes, tuple[str, str]]) -> Iterator[Record]:
    unpack = {b"none": bytes, b"bz2": bz2.decompress, b"lz4": lz4.frame.decompress}
    while length := file.read(4):
        header = _ros1_fields(_sized(file, length))
        data = _sized(file, file.read(4))
        if header[b"op"] == b"\x02":
            seconds, nanoseconds = struct.unpack("<II", header[b"time"])
            yield Record(*connections[header[b"conn"]], seconds * 10**9 + nanoseconds, data, True)
        elif header[b"op"] == b"\x07":
            connections[header[b"conn"]] = header[b"topic"].decode(), _ros2_name(_ros1_fields(data)[b"type"].decode())
        elif header[b"op"] == b"\x05" and data:  # A chunk that was still open has no size, and its records follow it.
            yield from _ros1_level(io.BytesIO(unpack[header[b"compression"]](data)), connections)


def _ros1_fields(content: bytes) -> dict[bytes, bytes]:
    stream, fields = io.BytesIO(content), {}
    while length := stream.read(4):
        name, _, value = _sized(stream, length).partition(b"=")
        fields[name] = value
    return fields


def _sized(file: IO[bytes], length: bytes) -> bytes:
    if (size := struct.unpack("<I", length)[0]) > MAX_RECORD_BYTES:
        raise ValueError(f"a record claims {size} bytes")
    return _Whole(file).read(size)


def _ros2_name(kind: str) -> str:
    return kind.replace("/", "/msg/") if kind.count("/") == 1 else kind


class _Whole:
    """A file that gives all that is asked for, or raises. Half a message must not pass for a whole one."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def read(self, size: int) -> bytes:
        if size > MAX_RECORD_BYTES or len(content := self._file.read(size)) < size:
            raise EOFError
        return content
