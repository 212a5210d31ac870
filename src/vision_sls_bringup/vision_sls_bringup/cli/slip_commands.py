"""The command that measures a floor's slip. It imports what it needs, as those of `cli` do."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from vision_sls_bringup.cli.arguments import AsJson
from vision_sls_bringup.cli.console import reporting_errors, show


def identify(
    bags: Annotated[list[Path], typer.Argument(metavar="BAG...", help="Recordings with cmd_vel and good poses.")],
    poses: Annotated[str | None, typer.Option(help="A pose topic, or a TF topic and frame, as in /tf:map.")] = None,
    base_frame: Annotated[str | None, typer.Option(help="The robot's TF frame, if it is not base_link.")] = None,
    as_json: AsJson = False,
) -> None:
    """Measure how much a TurtleBot 4 slips on a floor, for a scenario's uncertainty.slip."""
    from vision_sls_bringup.slip.identify import identify as measure

    with reporting_errors(as_json):
        found = measure(bags, poses, base_frame)
    for line in (*found.sources, *(f"Warning: {warning}" for warning in found.warnings)):
        print(line, file=sys.stderr)
    if as_json:
        show(found.as_document(), as_json)
    else:
        print(found.as_yaml())
