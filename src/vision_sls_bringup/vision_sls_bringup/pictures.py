"""Pictures of plans and runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle

from vision_sls_core.plans.plan import Plan
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.files import new_file
from vision_sls_core.util.progress import Progress
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.runs.trace import Trace
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.worlds import World

PLAN, TUBE, DRIVEN, _OBSTACLE, _GOAL = "#14538f", "#8ec6f5", "#c2185b", "#333333", "#1b7f3b"
_BLIND = "#f29f05"
_FILM_FRAMES, _FILM_RATE = 60, 8


class Scene(NamedTuple):
    """A run: the plans that were followed, the goals if it was given any, and what happened in which world."""

    scenario: Scenario
    plans: Sequence[Plan]
    goals: Sequence[FloatArray]
    trace: Trace
    world: World


def draw_plans(axes: Axes, scenario: Scenario, plans: Sequence[Plan], goals: Sequence[FloatArray] = ()) -> None:
    """From above: the map, obstacles grown by the robot's radius, its centre's tubes, and goals or the terminal box."""
    for plan in plans:
        for k, (center, half) in enumerate(zip(plan.states[:, :2], plan.state_tube[:, :2], strict=True)):
            label = None if k or plan is not plans[0] else f"{plan.guarantee} tube".replace("none ", "unproved ")
            axes.add_patch(Rectangle(center - half, *(2 * half), color=TUBE, linewidth=0, label=label))
    if scenario.map is not None:
        axes.add_collection(LineCollection(list(scenario.map.outline()), colors=_OBSTACLE, label="map"), autolim=False)
    around = np.exp(2j * np.pi * np.linspace(0, 1, 120, endpoint=False)).view(float).reshape(-1, 2)
    for number, obstacle in enumerate(scenario.obstacles):
        outline = obstacle.vertices[(around @ obstacle.vertices.T).argmax(axis=1)]
        outline = outline + (obstacle.radius + scenario.robot_radius) * around
        axes.add_patch(
            Polygon(outline, fill=False, color=_OBSTACLE, ls="--", label=None if number else "obstacle + robot radius")
        )
    for number, (x, y, heading) in enumerate(goals):
        radius, label = scenario.goal_tolerance.position, None if number else "goal"
        axes.add_patch(Circle((x, y), radius, fill=False, color=_GOAL, linewidth=1.5, label=label))
        axes.plot([x, x + radius * np.cos(heading)], [y, y + radius * np.sin(heading)], color=_GOAL, linewidth=1.5)
    if scenario.terminal_limits is not None and not goals:
        lower, upper = (np.clip(side[-1, :2], -1e3, 1e3) for side in (scenario.limits.lower, scenario.limits.upper))
        axes.add_patch(
            Rectangle(tuple(lower), *(upper - lower), fill=False, color=_GOAL, linewidth=1.5, label="goal box")
        )
    for plan in plans:
        axes.plot(*plan.states[:, :2].T, color=PLAN, linewidth=2.5, label="plan" if plan is plans[0] else None)
    if blind := [plan.states[:-1][plan.is_blind, :2] for plan in plans if plan.is_blind.any()]:
        axes.plot(*np.vstack(blind).T, "o", color=_BLIND, markersize=4, label="blind step")
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def save_picture(path: Path, scene: Scene, outcome: str) -> None:
    """The world, the plans, their tubes and the path that was driven."""
    figure = Figure((8, 7.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    _draw_scene(axes, scene)
    axes.plot(*scene.trace.states[:, :2].T, color=DRIVEN, linewidth=1.3, label="driven")
    axes.set_title(f"Outcome: {outcome}, after {len(scene.trace.inputs) * scene.scenario.dt:.3g} s of driving")
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    with new_file(path) as draft:
        figure.savefig(draft)


def save_film(path: Path, scene: Scene, lighting: Lighting, progress: Progress) -> None:
    """The run from above, beside the sensor's view, which is made again from the true states."""
    scenario, trace, world = scene.scenario, scene.trace, scene.world
    sampler, angles = NoiseSampler(np.random.default_rng(0)), scenario.model.angles
    picture = world.picture(trace.states[0], lighting, sampler)
    figure = Figure((5 if picture is None else 9, 4.2), dpi=90, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    above, *beside = figure.subplots(1, 1 if picture is None else 2, squeeze=False)[0]
    _draw_scene(above, scene)
    above.set_title("From above")
    views = []
    for axes in beside:
        axes.set_title({"scan": "What the LiDAR sees", "direct": "The robot"}.get(world.view, "What the camera sees"))
        axes.axis("off")
        views.append(axes.imshow(picture, animated=True))
    (trail,) = above.plot([], [], color=DRIVEN, linewidth=1.5, animated=True)
    (nose,) = above.plot([], [], color="white", linewidth=2, animated=True)
    radius = max(scenario.robot_radius, 0.015 * np.ptp(above.get_xlim()))
    robot = Circle((0, 0), radius, color="#222222", animated=True)
    above.add_patch(robot)
    clock = above.text(0.02, 0.03, "", transform=above.transAxes, backgroundcolor="white", animated=True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    first, frames = round(trace.start_time / trace.tick), []
    for tick in np.linspace(first, len(trace.states) - 1, _FILM_FRAMES).astype(int):
        x, y = trace.states[tick, :2]
        for view in views:
            view.set_data(world.picture(trace.states[tick], lighting, sampler))
        trail.set_data(*trace.states[: tick + 1, :2].T)
        for heading in trace.states[tick, list(angles[:1])]:
            nose.set_data([x, x + radius * np.cos(heading)], [y, y + radius * np.sin(heading)])
        robot.set_center((x, y))
        clock.set_text(f"{(tick - first) * trace.tick:.2f} s")
        canvas.restore_region(background)
        for artist in (*views, trail, robot, nose, clock):
            figure.draw_artist(artist)
        frames.append(PIL.Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        progress("Drawing the film", len(frames), _FILM_FRAMES)

    # One palette for all frames keeps the still parts from flickering, and the file small.
    palette = PIL.Image.fromarray(np.vstack([np.asarray(frame)[::2, ::2] for frame in frames[::10]])).quantize(
        255, PIL.Image.Quantize.MAXCOVERAGE, kmeans=2
    )
    frames = [frame.quantize(palette=palette, dither=PIL.Image.Dither.NONE) for frame in frames]
    with new_file(path) as draft:
        frames[0].save(draft, save_all=True, append_images=frames[1:], duration=1000 // _FILM_RATE, loop=0)


def _draw_scene(axes: Axes, scene: Scene) -> None:
    """The plans over the world's floor. Open space has none, and the error bound takes its place."""
    world = scene.world
    if (floor := world.floor_plan()) is not None and world.extent is not None:
        axes.imshow(floor, extent=world.extent, alpha=0.7)
        draw_plans(axes, scene.scenario, scene.plans, scene.goals)
        axes.set(xlim=world.extent[:2], ylim=world.extent[2:])
    else:
        draw_plans_over_bound(axes, scene.scenario, scene.plans, scene.trace.states[:, :2], scene.goals)


def draw_plans_over_bound(
    axes: Axes, scenario: Scenario, plans: Sequence[Plan], around: FloatArray, goals: Sequence[FloatArray] = ()
) -> None:
    """The plans over a map of the largest output's error bound, showing the positions `around` as well."""
    edges = [plan.states[:, :2] + side * np.minimum(plan.state_tube[:, :2], 1) for plan in plans for side in (-1, 1)]
    edges += [goal[:2] + side * scenario.goal_tolerance.position for goal in goals for side in (-1, 1)]
    shown = np.vstack([*edges, around])
    margin = 0.25 * np.ptp(shown, axis=0).max() + 0.01
    lower, upper = shown.min(axis=0) - margin, shown.max(axis=0) + margin
    if not scenario.sensor.error_bound.is_constant:
        x, y = np.meshgrid(*np.linspace(lower, upper, 150).T)
        states = np.tile(plans[0].states.mean(axis=0) if plans else scenario.start, (x.size, 1))
        states[:, 0], states[:, 1] = x.ravel(), y.ravel()
        # A polynomial means nothing where it was not calibrated, and that includes the inside of obstacles.
        valid = (scenario.state_limits & scenario.sensor.region).margin(states)[:, :2].min(axis=1) >= 0
        valid &= scenario.clearance(states[:, :2]) >= 0
        values = np.where(valid, scenario.sensor.error_bound.at(states).max(axis=1), np.nan).reshape(x.shape)
        shading = axes.pcolormesh(
            x, y, values, cmap="Greys", vmin=0, vmax=1.3 * np.nanmax(values, initial=1e-9), zorder=0, rasterized=True
        )
        axes.figure.colorbar(shading, ax=axes, label="error bound", shrink=0.7)
    draw_plans(axes, scenario, plans, goals)
    axes.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]))
