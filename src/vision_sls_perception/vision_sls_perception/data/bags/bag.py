"""A recording: one file or several, compressed or not. Its files say what they are, so `metadata.yaml` is not read."""

import contextlib
import functools
import io
import shutil
import tempfile
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

import zstandard
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.bags import storage
from vision_sls_perception.data.bags.storage import Record

_ZSTD = b"\x28\xb5\x2f\xfd"


class NotABagError(InputError):
    """A file begins as no kind of bag does."""


class Bag:
    """`damaged` gains each file that could not be read to its end. `scratch` is a folder with room to unpack in."""

    def __init__(self, files: Sequence[Path], scratch: Path) -> None:
        self.files, self._scratch = list(files), scratch
        self.damaged: set[Path] = set()

    @property
    def name(self) -> str:
        """For a message."""
        return str(self.files[0] if len(self.files) == 1 else self.files[0].parent)

    def records(self) -> Generator[Record, None, None]:
        """Every message, one at a time, in the order in which they were written."""
        for path in self.files:
            with contextlib.ExitStack() as stack:
                try:
                    records = self._open(path, stack)
                except OSError as error:
                    raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
                try:
                    yield from records
                except Exception:  # Three parsers and three decompressors each have errors of their own.
                    self.damaged.add(path)

    def _open(self, path: Path, stack: contextlib.ExitStack) -> Iterator[Record]:
        def opened() -> IO[bytes]:
            file = stack.enter_context(path.open("rb"))
            if not file.peek(4).startswith(_ZSTD):
                return file
            return io.BufferedReader(zstandard.ZstdDecompressor().stream_reader(file, read_across_frames=True))

        start = b""
        with contextlib.suppress(zstandard.ZstdError):
            start = opened().read(len(storage.SQLITE))
        if start.startswith(storage.MCAP):
            return storage.mcap_records(opened())
        if start.startswith(storage.ROS1):
            return storage.ros1_records(opened())
        if start == storage.SQLITE:
            if hasattr(source := opened(), "name"):
                return storage.sqlite_records(path)
            unpacked = stack.enter_context(tempfile.NamedTemporaryFile(dir=self._scratch))  # noqa: SIM115
            with contextlib.suppress(zstandard.ZstdError):
                shutil.copyfileobj(source, unpacked)
            unpacked.flush()
            return storage.sqlite_records(Path(unpacked.name))
        raise NotABagError(f"{path}: is {'not an MCAP, SQLite or ROS 1 bag' if start else 'empty'}.")


def message_of(record: Record) -> Any:
    """The record's message, whose type has to be one of ROS's common interfaces."""
    store, data = _store(record.is_ros1), record.data
    try:
        if record.is_ros1:
            return store.deserialize_ros1(data, record.kind)
        if data.startswith(_ZSTD):
            data = zstandard.ZstdDecompressor().stream_reader(data).read(storage.MAX_RECORD_BYTES // 2)
        return store.deserialize_cdr(data, record.kind)
    except Exception as error:  # Generated code reads it, and fails as the bytes lead it to.
        raise InputError(f"The message is damaged, or is not a {record.kind}.") from error


def stamp_seconds(message: Any) -> float:
    """In seconds."""
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


@functools.cache
def _store(is_ros1: bool) -> Typestore:
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    for name in {"tf2_msgs/msg/TFMessage", "tf/msg/tfMessage"} - set(store.types):
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    return store
