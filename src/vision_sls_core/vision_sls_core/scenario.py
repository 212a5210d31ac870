"""A planning problem, checked and resolved. `scenario_file` reads and writes it."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vision_sls_core.arrays import FloatArray
from vision_sls_core.error_bound import ErrorBound
from vision_sls_core.errors import InputError
from vision_sls_core.models import RobotModel
from vision_sls_core.schema import MAX_MAGNITUDE, MAX_OBSTACLES

_TURN = 2 * np.pi


@dataclass(frozen=True, eq=False)
class Box:
    """All vectors between two. A side without a limit is infinite."""

    lower: FloatArray
    upper: FloatArray

    def __and__(self, other: "Box | None") -> "Box":
        if other is None:
            return self
        return Box(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def margin(self, values: FloatArray) -> FloatArray:
        """How far inside each value is. Negative is outside."""
        return np.minimum(values - self.lower, self.upper - values)

    def shifted(self, offset: FloatArray) -> "Box":
        """The same box, moved."""
        return Box(self.lower + offset, self.upper + offset)


@dataclass(frozen=True, eq=False)
class Weights:
    """The diagonals of a quadratic cost."""

    state: FloatArray
    input: FloatArray
    terminal: FloatArray

    def per_step(self, horizon: int) -> FloatArray:
        """The weight of each state and input at each step, shape (T + 1, nx + nu)."""
        running = np.tile(np.r_[self.state, self.input], (horizon, 1))
        return np.vstack([running, np.r_[self.terminal, np.zeros_like(self.input)]])


@dataclass(frozen=True, eq=False)
class Sensor:
    """Observations are `matrix @ x`, give or take `error_bound`, while x is in `region` (None is everywhere).

    `fingerprint` identifies the perception model that the bound was calibrated for. `folder` is where that
    model was found on this computer: a plan does not store it.
    """

    matrix: FloatArray
    error_bound: ErrorBound
    region: Box | None = None
    fingerprint: str = ""
    folder: Path | None = None


@dataclass(frozen=True)
class Timing:
    """The most, in seconds, by which a frame's stamp may be wrong, and by which a command may leave late."""

    stamp_error: float
    command_delay: float


@dataclass(frozen=True, eq=False)
class Scenario:
    """What to plan, in SI units. `obstacles` has a row of (x, y, radius) for each disc."""

    model_name: str
    model: RobotModel
    horizon: int
    start: FloatArray
    goal: FloatArray
    state_limits: Box
    input_limits: Box
    terminal_limits: Box | None
    obstacles: FloatArray
    robot_radius: float
    checks_segments: bool
    initial_error: FloatArray
    process_rate: FloatArray
    noise_is_box: bool
    bounds_linearization: bool
    trajectory_weights: Weights
    tube_weights: Weights
    sensor: Sensor
    timing: Timing

    @property
    def dt(self) -> float:
        """Seconds between steps."""
        return self.model.dt

    @cached_property
    def limits(self) -> Box:
        """Where each state and input has to stay, shape (T + 1, nx + nu). The last step has no input to limit."""
        running = self.state_limits & self.sensor.region
        last, free = running & self.terminal_limits, np.full(self.model.input_size, np.inf)
        steps = (self.horizon, 1)
        return Box(
            np.vstack([np.tile(np.r_[running.lower, self.input_limits.lower], steps), np.r_[last.lower, -free]]),
            np.vstack([np.tile(np.r_[running.upper, self.input_limits.upper], steps), np.r_[last.upper, free]]),
        )

    @cached_property
    def observed_angles(self) -> list[int]:
        """The outputs that are an angle and nothing else. Their differences have to be wrapped."""
        selectors = np.eye(self.model.state_size)[list(self.model.angles)]
        return [output for output, row in enumerate(self.sensor.matrix) if (row == selectors).all(axis=1).any()]

    def changed(
        self, start: ArrayLike | None = None, goal: ArrayLike | None = None, obstacles: ArrayLike | None = None
    ) -> "Scenario":
        """The same scenario with another start, goal or obstacles. A new goal takes the terminal box along."""
        size = self.model.state_size
        new_goal = self.goal if goal is None else _checked("goal", goal, (size,), f"{size} finite numbers")
        discs = (
            self.obstacles if obstacles is None else _checked("obstacles", obstacles, (-1, 3), "rows of x, y, radius")
        )
        if (discs[:, 2] < 0).any() or len(discs) > MAX_OBSTACLES:
            raise InputError(f"obstacles must be at most {MAX_OBSTACLES} discs, none with a negative radius.")
        return dataclasses.replace(
            self,
            start=self.start if start is None else _checked("start", start, (size,), f"{size} finite numbers"),
            goal=new_goal,
            obstacles=discs,
            terminal_limits=self.terminal_limits and self.terminal_limits.shifted(new_goal - self.goal),
        ).with_short_turns()

    def with_short_turns(self) -> "Scenario":
        """The same scenario, with the goal's angles the short way round from the start where the limits allow."""
        start, goal, terminal = self.start.copy(), self.goal.copy(), self.terminal_limits
        allowed = self.state_limits & self.sensor.region
        for i in self.model.angles:
            start[i] = _nearest_turn(start[i], start[i], allowed.lower[i], allowed.upper[i])
            goal[i] = _nearest_turn(goal[i], start[i], allowed.lower[i], allowed.upper[i])
            if terminal is not None and terminal.margin(goal)[i] < 0:
                edge = np.clip(goal[i], terminal.lower[i], terminal.upper[i])
                middle = np.clip((terminal.lower[i] + terminal.upper[i]) / 2, edge - np.pi, edge + np.pi)
                terminal = terminal.shifted(np.eye(len(goal))[i] * _TURN * np.round((goal[i] - middle) / _TURN))
        return dataclasses.replace(self, start=start, goal=goal, terminal_limits=terminal)


def _checked(name: str, value: ArrayLike, shape: tuple[int, ...], expected: str) -> FloatArray:
    try:
        array = np.array(value, float)
        fits = not array.size or (array.ndim == len(shape) and array.shape[-1] == shape[-1])
        if fits and (np.abs(array) <= MAX_MAGNITUDE).all():
            return array.reshape(shape)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be {expected}.")


def _nearest_turn(angle: float, near: float, lower: float, upper: float) -> float:
    """The angle plus whole turns, between the limits and as close to `near` as can be. A tie keeps it as it is."""
    fewest, most = np.ceil((lower - angle) / _TURN), np.floor((upper - angle) / _TURN)
    turns = 0 if abs(near - angle) <= np.pi + 1e-9 else np.round((near - angle) / _TURN)
    return float(angle + _TURN * np.clip(turns, fewest, most)) if fewest <= most else angle
