"""A node to start, as plain data. The launch files import this, so it needs only the standard library."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

PARAMETER_FILE = Path(__file__).parents[1] / "config" / "sim.yaml"
RVIZ_FILE = PARAMETER_FILE.with_name("turtlebot4.rviz")


@dataclass(frozen=True)
class NodeSpec:
    """An executable, and its parameters, and a file with more of them."""

    package: str
    executable: str
    parameters: dict[str, str | int | float]
    parameter_file: Path | None = None

    def to_document(self) -> dict[str, Any]:
        """For JSON."""
        return vars(self) | {"parameter_file": self.parameter_file and str(self.parameter_file)}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "NodeSpec":
        """The reverse of `to_document`."""
        file = document["parameter_file"]
        return cls(document["package"], document["executable"], document["parameters"], Path(file) if file else None)
