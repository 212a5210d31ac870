"""A first trajectory: along a route, by CasADi and IPOPT, or along a reference. It knows nothing of noise."""

import casadi as ca
import numpy as np

from vision_sls_core.arrays import FloatArray, wrap
from vision_sls_core.scenario import Scenario
from vision_sls_planner.paths.turning import headings_along, with_turns
from vision_sls_planner.scp.iterate import follow

# The share of each limit's range that the guess leaves free on both sides, for the tubes.
_RESERVE = 0.05


def along_reference(scenario: Scenario) -> FloatArray:
    """Points that obey the model and stay near the scenario's reference, which need not obey it."""
    model, points = scenario.model, scenario.targets.copy()
    nx = model.state_size
    for _ in range(2):  # Gauss-Newton, for the inputs that best lead from each row to the next.
        misses = points[1:, :nx] - model.step(points[:-1])
        points[:-1, nx:] += (np.linalg.pinv(model.jacobian(points[:-1])[..., nx:]) @ misses[..., None])[..., 0]
    return follow(scenario, points)


class FirstGuess:
    """The program for one model and horizon. Start, goal, limits and route are its data."""

    def __init__(self, scenario: Scenario) -> None:
        model, T = scenario.equations, scenario.horizon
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
            "max_iter": 40,
            "tol": 0.1,
            "compl_inf_tol": 0.05,
            "constr_viol_tol": 1e-2,
        }
        ipopt |= {
            "mumps_pivot_order": 0,
            "mumps_permuting_scaling": 0,
            "mumps_scaling": 0,
            "fast_step_computation": "yes",
        }
        options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "ipopt": ipopt}
        self._solver = ca.nlpsol("first_guess", "ipopt", program, options)

    def along(self, scenario: Scenario, route: FloatArray, faces_route: bool = True) -> FloatArray:
        """Points, shape (T + 1, nx + nu), that obey the model and stay near the route.

        With `faces_route`, the heading starts out along the route; without, the robot may prefer to reverse.
        """
        model, T = scenario.model, scenario.horizon
        nx, count = model.state_size, T * (model.state_size + model.input_size) + model.state_size
        targets = np.c_[np.linspace(scenario.start, scenario.goal, T + 1), np.zeros((T + 1, model.input_size))]
        targets[:, :2] = route = with_turns(scenario, route) if faces_route and model.base else route
        lower, upper = scenario.limits.lower[[0] * (T + 1)], scenario.limits.upper[[0] * (T + 1)]
        reserve = np.minimum(_RESERVE * (upper - lower), 0.1) - 1e-6  # A range of zero would make an equation of it.
        lower, upper = lower + reserve, upper - reserve

        # Each variable counts by its share of its range, and position by its share of the route's length.
        weights = 0.3 / np.clip((upper - lower) / 2, 1e-2, 1e2) ** 2
        weights[:, :2] = 300 / max(np.linalg.norm(np.diff(route, axis=0), axis=1).sum(), 0.1) ** 2
        weights[:, list(model.angles)] = 0.01
        weights[-1] *= 10

        initial = targets.copy()
        if faces_route and model.angles and np.ptp(route, axis=0).any():
            heading = model.angles[0]
            along = np.unwrap(np.arctan2(*np.gradient(route, axis=0).T[::-1]))
            initial[:, heading] = along - along[0] + scenario.start[heading] + wrap(along[0] - scenario.start[heading])
            if model.base is not None:
                initial[:, heading] = headings_along(scenario, route)
        initial = np.clip(initial, lower, upper)
        lower[0, :nx] = upper[0, :nx] = initial[0, :nx] = scenario.start

        x0, target, weight, lbx, ubx = (part.ravel()[:count] for part in (initial, targets, weights, lower, upper))
        found = self._solver(x0=x0, p=np.r_[target, weight], lbx=lbx, ubx=ubx, lbg=0, ubg=0)["x"].full().ravel()
        if np.isfinite(found).all():
            initial.ravel()[:count] = found
        return follow(scenario, initial)
