"""The program that makes a trajectory of a route. It knows nothing of noise."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.models.wheeled_base import POSITION
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.paths.geometry import segment_lengths
from vision_sls_planner.paths.turning import with_turns
from vision_sls_planner.settings import GuessSettings

# A variable counts by its share of half its range, taken to be within these.
_HALF_RANGES = (1e-2, 1e2)


@dataclass(frozen=True, eq=False)
class Tracking:
    """Minimise the sum of `weights * (points - targets)²` within the limits. Each has shape (T + 1, nx + nu)."""

    targets: FloatArray
    weights: FloatArray
    lower: FloatArray
    upper: FloatArray

    @classmethod
    def of(cls, scenario: Scenario, route: FloatArray, settings: GuessSettings) -> "Tracking":
        """For a route with a position for each step."""
        model, T = scenario.model, scenario.horizon
        targets = np.zeros((T + 1, model.state_size + model.input_size))
        targets[:, : model.state_size] = np.linspace(scenario.start, scenario.goal, T + 1)
        targets[:, POSITION] = route = with_turns(scenario, route) if model.base else route
        lower, upper = scenario.limits.lower[0], scenario.limits.upper[0]
        margin = np.minimum(settings.limit_margin * (upper - lower), settings.max_limit_margin)
        margin -= 1e-6  # A range of zero would make an equation of it.
        lower, upper = lower + margin, upper - margin

        weights = settings.weight / np.clip((upper - lower) / 2, *_HALF_RANGES) ** 2
        length = max(segment_lengths(route).sum(), settings.min_route_length)
        weights[POSITION] = settings.position_weight / length**2
        weights[list(model.angles)] = settings.angle_weight
        weights, lower, upper = np.array([weights, lower, upper])[:, None].repeat(T + 1, axis=1)
        weights[-1] *= settings.terminal_factor
        return cls(targets, weights, lower, upper)
