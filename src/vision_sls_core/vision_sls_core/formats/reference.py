"""A scenario's reference trajectory, from a file beside it."""

from pathlib import Path

from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError
from vision_sls_core.util.files import read_arrays


def read_reference(path: Path) -> FloatArray:
    """The `states` of an `.npz` file, or its only array. So a plan can be the reference of another."""
    arrays = read_arrays(path, "reference trajectory")
    states = next(iter(arrays.values())) if len(arrays) == 1 else arrays.get("states")
    if states is None or states.ndim != 2 or states.dtype.kind not in "fiu":
        raise InputError(f"{path}: must hold one table of numbers, or call it states.")
    return states.astype(float)
