"""Results kept beside a dataset, so that work which was interrupted, or is asked for again, is not done twice."""

import contextlib
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vision_sls_core.util.errors import InputError
from vision_sls_core.util.files import new_file, read_arrays

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Cache:
    """Arrays in a folder, under a key. An entry that is damaged or cannot be written only costs its time again."""

    folder: Path
    key: str = ""

    def given(self, *causes: object) -> "Cache":
        """The part of the cache for results that also depend on these values and arrays."""
        digest = hashlib.sha256(self.key.encode())
        for cause in causes:
            digest.update(
                hashlib.sha256(cause.tobytes() if isinstance(cause, np.ndarray) else repr(cause).encode()).digest()
            )
        return Cache(self.folder, digest.hexdigest()[:20])

    def read(self) -> Arrays | None:
        """What `write` left."""
        with contextlib.suppress(InputError):
            return read_arrays(self.folder / f"{self.key}.npz", "cache entry")
        return None

    def write(self, arrays: Arrays) -> None:
        """Keep these arrays."""
        with contextlib.suppress(InputError), new_file(self.folder / f"{self.key}.npz") as draft:
            np.savez(draft, **arrays)  # type: ignore[arg-type]

    def get(self, compute: Callable[..., Arrays], *arguments: Any) -> Arrays:
        """What is kept, or else the result of the call, which is then kept."""
        if (arrays := self.read()) is None:
            self.write(arrays := compute(*arguments))
        return arrays
