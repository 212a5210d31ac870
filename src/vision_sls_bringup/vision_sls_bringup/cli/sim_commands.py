"""The commands that take frames in a simulated world. Each imports what it needs, as those of `cli` do."""

from typing import Annotated

import typer

from vision_sls_bringup.cli.arguments import AsJson, Output, ScenarioName, Seed
from vision_sls_bringup.cli.console import progress_bars, reporting_errors, show


def collect(
    scenario: ScenarioName,
    output: Output,
    frames: Annotated[int, typer.Option(min=1, max=1_000_000, help="How many. Each takes 0.1 MB.")] = 6000,
    everywhere: Annotated[bool, typer.Option("--everywhere", help="On all free floor, past the limits.")] = False,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Make a dataset in the robot's simulated world, at states within the scenario's limits."""
    from vision_sls_bringup.shipped import open_scenario
    from vision_sls_bringup.simulation.collect import collect as render

    with reporting_errors(as_json), progress_bars() as progress:
        render(open_scenario(scenario, needs_model=False), frames, output, seed, everywhere, progress)
    show({"dataset": str(output), "pairs": frames}, as_json)


def survey(
    scenario: ScenarioName,
    output: Output,
    minutes: Annotated[float, typer.Option(min=0, max=600, help="At most. Each takes 60 MB.")] = 30,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Drive the simulated TurtleBot over the floor within the scenario's limits, and write a rosbag."""
    from vision_sls_bringup.shipped import open_scenario
    from vision_sls_sim.survey.bag import record_survey
    from vision_sls_sim.survey.drive import Survey

    with reporting_errors(as_json), progress_bars() as progress:
        route = Survey.of(open_scenario(scenario, needs_model=False), 60 * minutes)
        frames, seconds = record_survey(route, output, seed, progress)
    show({"bag": str(output), "frames": frames, "minutes": seconds / 60}, as_json)
