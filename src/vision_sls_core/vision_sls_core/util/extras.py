"""What to tell a user who lacks one of the optional sets of packages."""

import importlib.metadata
import importlib.util
import shlex
import sys

from vision_sls_core.util.errors import InputError


def missing_extra(extra: str, purpose: str, package: str) -> InputError:
    """An error with the line that installs the extra into this very environment."""
    pip = f"{shlex.quote(sys.executable)} -m pip install"
    try:
        # The project is on no index. Asked for by the version that is there, pip adds only what the extra needs.
        line = f"Run: {pip} 'vision-sls[{extra}]=={importlib.metadata.version('vision-sls')}'"
    except importlib.metadata.PackageNotFoundError:
        line = f"In the VISION-SLS checkout, run: {pip} '.[{extra}]'"
    return InputError(f"{purpose} needs {package}. {line}")


def require_training() -> None:
    """Refuse at once if torch cannot train and export here. The exporter is imported only after all the training."""
    for package in ("torch", "transformers", "onnxscript"):
        if importlib.util.find_spec(package) is None:
            raise missing_extra("train", "Training", package)
