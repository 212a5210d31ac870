"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A shipped scenario's name, or a YAML file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="Where to write the result.")]
Seed = Annotated[int, typer.Option(min=0, max=2**31 - 1, help="Draws all that is random.")]
