"""An initial trajectory: along a route, by CasADi and IPOPT, or along a reference. It knows nothing of noise."""

import casadi as ca
import numpy as np

from vision_sls_core.models import AnalyticModel
from vision_sls_core.models.wheeled_base import POSITION
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray, wrap
from vision_sls_planner.initial_guess.tracking import Tracking, gauss_newton
from vision_sls_planner.paths.geometry import tangent_headings
from vision_sls_planner.paths.turning import headings_along
from vision_sls_planner.scp.iterate import follow
from vision_sls_planner.settings import GuessSettings, Settings


def along_reference(scenario: Scenario, settings: GuessSettings) -> FloatArray:
    """Points that obey the model and stay near the scenario's reference, which need not obey it."""
    model, points = scenario.model, scenario.targets.copy()
    nx = model.state_size
    # Gauss-Newton, for the inputs that best lead from each row to the next.
    for _ in range(settings.reference_iterations):
        misses = points[1:, :nx] - model.step(points[:-1])
        points[:-1, nx:] += (np.linalg.pinv(model.jacobian(points[:-1])[..., nx:]) @ misses[..., None])[..., 0]
    return follow(scenario, points)


class RouteTracker:
    """Solves `Tracking` from nothing but the route, for one model and horizon."""

    def __init__(self, model: AnalyticModel, T: int, settings: Settings) -> None:
        self._settings, self._is_linear = settings, model.is_linear
        nx, size = model.state_size, model.state_size + model.input_size
        x, u = ca.SX.sym("x", nx), ca.SX.sym("u", model.input_size)
        step = ca.Function("step", [x, u], [model.symbolic_step(x, u)], {"cse": True})
        variables, targets, weights = (ca.SX.sym(name, T * size + nx) for name in ("point", "target", "weight"))
        points = ca.reshape(variables[: T * size], size, T)
        states = ca.horzcat(points[:nx, :], variables[T * size :])
        program = {
            "x": variables,
            "p": ca.vertcat(targets, weights),
            "f": ca.dot(weights, (variables - targets) ** 2),
            "g": ca.vec(states[:, 1:] - step.map(T)(points[:nx, :], points[nx:, :])),
        }
        # Fatrop is faster, but it never returns once its factorisation overflows, and no deadline could stop it.
        ipopt = {
            "print_level": 0,
            "sb": "yes",
            "max_iter": settings.guess.ipopt_iterations,
            "tol": settings.guess.ipopt_tolerance,
            "compl_inf_tol": settings.guess.ipopt_complementarity,
            "constr_viol_tol": settings.guess.ipopt_violation,
        }
        ipopt |= {
            "mumps_pivot_order": 0,
            "mumps_permuting_scaling": 0,
            "mumps_scaling": 0,
            "fast_step_computation": "yes",
        }
        options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "ipopt": ipopt}
        self._solver = ca.nlpsol("route_tracker", "ipopt", program, options)

    def track(self, scenario: Scenario, route: FloatArray) -> FloatArray:
        """Points, shape (T + 1, nx + nu), that obey the model and stay near the route."""
        model, nx = scenario.model, scenario.model.state_size
        program, count = Tracking.of(scenario, route, self._settings.guess), scenario.targets.size - model.input_size
        initial, lower, upper = program.targets.copy(), program.lower.copy(), program.upper.copy()
        if model.angles and np.ptp(initial[:, POSITION], axis=0).any():
            initial[:, model.angles[0]] = _headings(scenario, initial[:, POSITION])
        initial = np.clip(initial, lower, upper)
        # For a linear model the program is a QP, and one step of Gauss-Newton solves it.
        if (
            self._is_linear
            and (points := gauss_newton(scenario, program, follow(scenario, initial), self._settings)) is not None
        ):
            return points
        lower[0, :nx] = upper[0, :nx] = initial[0, :nx] = scenario.start

        parts = initial, program.targets, program.weights, lower, upper
        x0, target, weight, lbx, ubx = (part.ravel()[:count] for part in parts)
        found = self._solver(x0=x0, p=np.r_[target, weight], lbx=lbx, ubx=ubx, lbg=0, ubg=0)["x"].full().ravel()
        if np.isfinite(found).all():
            initial.ravel()[:count] = found
        return follow(scenario, initial)


def _headings(scenario: Scenario, route: FloatArray) -> FloatArray:
    """Along the route. A wheeled base turns on the spot at both ends; for another robot only the start counts."""
    if scenario.model.base is not None:
        return headings_along(scenario, route)
    along, start = tangent_headings(route), scenario.start[scenario.model.angles[0]]
    return along - along[0] + start + wrap(along[0] - start)
