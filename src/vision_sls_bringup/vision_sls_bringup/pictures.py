"""Pictures of plans and runs."""

from pathlib import Path

import numpy as np
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from vision_sls_core.files import new_file
from vision_sls_core.plan import Plan
from vision_sls_core.progress import Progress
from vision_sls_sim.camera import Camera
from vision_sls_sim.lighting import Lighting
from vision_sls_sim.simulation import TICK
from vision_sls_sim.trace import Trace

_PLAN, _TUBE, _DRIVEN, _OBSTACLE, _GOAL = "#14538f", "#8ec6f5", "#c2185b", "#333333", "#1b7f3b"
_FILM_FRAMES, _FILM_RATE = 60, 8


def draw_plan(axes: Axes, plan: Plan) -> None:
    """The plan from above: obstacles grown by the robot's radius, the tube of its centre, and the terminal box."""
    scenario = plan.scenario
    for k, (center, half) in enumerate(zip(plan.states[:, :2], plan.state_tube[:, :2], strict=True)):
        label = None if k else f"{plan.guarantee} tube"
        axes.add_patch(Rectangle(center - half, *(2 * half), color=_TUBE, linewidth=0, label=label))
    for number, (x, y, radius) in enumerate(scenario.obstacles):
        label = None if number else "obstacle + robot radius"
        axes.add_patch(
            Circle((x, y), radius + scenario.robot_radius, fill=False, color=_OBSTACLE, ls="--", label=label)
        )
    if scenario.terminal_limits is not None:
        lower, upper = (np.clip(side[-1, :2], -1e3, 1e3) for side in (scenario.limits.lower, scenario.limits.upper))
        axes.add_patch(
            Rectangle(tuple(lower), *(upper - lower), fill=False, color=_GOAL, linewidth=1.5, label="goal box")
        )
    axes.plot(*plan.states[:, :2].T, color=_PLAN, linewidth=2.5, label="plan")
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")


def save_picture(path: Path, plan: Plan, trace: Trace, camera: Camera, outcome: str) -> None:
    """The room, the plan, its tubes and the path that was driven."""
    figure = Figure((8, 7.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    _draw_room(axes, plan, camera)
    axes.plot(*trace.states[:, :2].T, color=_DRIVEN, linewidth=1.3, label="driven")
    axes.set_title(f"Outcome: {outcome}, after {len(trace.inputs) * plan.scenario.dt:.1f} s")
    figure.legend(loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    with new_file(path) as draft:
        figure.savefig(draft)


def save_film(path: Path, plan: Plan, trace: Trace, camera: Camera, lighting: Lighting, progress: Progress) -> None:
    """The run from above, beside the camera's view, which is rendered again from the true poses."""
    figure = Figure((9, 4.2), dpi=90, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    above, onboard = figure.subplots(1, 2, width_ratios=(1.25, 1))
    _draw_room(above, plan, camera)
    above.set_title("From above")
    onboard.set_title("What the camera sees")
    onboard.axis("off")
    grain = np.random.default_rng(0)
    view = onboard.imshow(camera.capture(trace.states[0], lighting, grain), animated=True)
    (trail,) = above.plot([], [], color=_DRIVEN, linewidth=1.5, animated=True)
    (nose,) = above.plot([], [], color="white", linewidth=2, animated=True)
    radius = max(plan.scenario.robot_radius, 0.05)
    robot = Circle((0, 0), radius, color="#222222", animated=True)
    above.add_patch(robot)
    clock = above.text(0.02, 0.03, "", transform=above.transAxes, backgroundcolor="white", animated=True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    first, frames = round(trace.start_time / TICK), []
    for tick in np.linspace(first, len(trace.states) - 1, _FILM_FRAMES).astype(int):
        x, y, heading = trace.states[tick, :3]
        view.set_data(camera.capture(trace.states[tick], lighting, grain))
        trail.set_data(*trace.states[: tick + 1 : 10, :2].T)
        nose.set_data([x, x + radius * np.cos(heading)], [y, y + radius * np.sin(heading)])
        robot.set_center((x, y))
        clock.set_text(f"{(tick - first) * TICK:.1f} s")
        canvas.restore_region(background)
        for artist in (view, trail, robot, nose, clock):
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


def _draw_room(axes: Axes, plan: Plan, camera: Camera) -> None:
    floor, extent = camera.floor_plan()
    axes.imshow(floor, extent=extent, alpha=0.7)
    draw_plan(axes, plan)
    axes.set(xlim=extent[:2], ylim=extent[2:])
