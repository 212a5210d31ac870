"""The proof that a plan keeps its promises, from nothing but its trajectory and its gains."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.plans.plan import Plan, blind_steps, guarantee_of, points_of
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.sls.constraints import NEAREST, constraints_along, describe_row, separation, within_cells
from vision_sls_core.sls.reserve import room_to_stop
from vision_sls_core.sls.response import Linearization, Noise, closed_loop_response
from vision_sls_core.sls.stop import longest_stop
from vision_sls_core.sls.tubes import propagate
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import CertificateError

ROUNDING = 1e-9
"""What a margin may lack, or a stored tube, for rounding that differs between computers."""
_MAX_DEFECT = 1e-6


@dataclass(frozen=True, eq=False)
class Certificate:
    """Tubes, and the least room that they leave at any constraint, in that constraint's own unit.

    `noise` is what the tubes hold for, with the error bound and the remainder taken over them.
    """

    state_tube: FloatArray
    input_tube: FloatArray
    min_margin: float
    tightest: str
    noise: Noise

    @property
    def holds(self) -> bool:
        """Whether every run inside the tubes keeps every limit and clears every obstacle."""
        return self.min_margin >= -ROUNDING


@np.errstate(over="ignore", invalid="ignore")  # Bad gains diverge, and that shows as a margin of minus infinity.
def certify(
    scenario: Scenario,
    states: FloatArray,
    inputs: FloatArray,
    gains: FloatArray,
    observation_bound: FloatArray | None = None,
) -> Certificate:
    """Compute the tubes of a policy, and hold them against the scenario.

    Raises `CertificateError` if it has gains on a blind step, since that frame's error has no bound.
    """
    for k in np.flatnonzero(blind_steps(scenario.horizon, observation_bound)).tolist():
        if gains[:, k].any():
            raise CertificateError(f"The plan's gains use the frame of step {k}, whose observation_bound is infinite.")
    model, points = scenario.model, points_of(states, inputs)
    dynamics = Linearization.along(scenario, points)
    response, defects = closed_loop_response(dynamics, gains), _defects(scenario, points)
    constraints = constraints_along(scenario, points)
    tubes = propagate(scenario, points, response, constraints, defects, observation_bound=observation_bound)

    # An obstacle beyond the circle round a tube needs no half-plane. All others do.
    reach = np.linalg.norm(tubes.widths[:, :2], axis=1) + longest_stop(scenario)
    if scenario.checks_segments:
        reach = np.maximum(reach[:-1], reach[1:]) + tubes.bulge
    within_reach = (separation(scenario, points[:, :2], within=reach)[1] < reach[:, None]).sum(axis=1).max()
    if within_reach > NEAREST:
        constraints = constraints_along(scenario, points, within_reach)
        tubes = propagate(scenario, points, response, constraints, defects, observation_bound=observation_bound)

    constraints = within_cells(scenario, constraints, tubes.widths)
    constraints = room_to_stop(scenario, constraints, points, tubes.widths, tubes.bulge)
    margins = np.where(np.isfinite(tubes.widths), constraints.room - tubes.widths, -np.inf)
    k, row = (int(index) for index in np.unravel_index(margins.argmin(), margins.shape))
    least = [(float(margins[k, row]), f"{describe_row(scenario, constraints, k, row)[0]} at step {k}")]
    # The policy wraps an observed angle's residual. That is the linear policy of the proof only within half a turn.
    for output in scenario.observed_angles:
        state = int(scenario.sensor.matrix[output].argmax())
        residuals = tubes.widths[:-1, state] + tubes.noise.observation(tubes.noise.sizes)[:, output]
        residuals += tubes.noise.observation(tubes.noise.remainder)[:, output]
        if np.isfinite(residuals).all():
            least.append(
                (float(np.pi - 2 * ROUNDING - residuals.max()), f"half a turn of observed {model.states[state].name}")
            )
    state_tube, input_tube = tubes.widths[:, : model.state_size], tubes.widths[:-1, model.state_size : points.shape[1]]
    return Certificate(state_tube, input_tube, *min(least), tubes.noise)


def verify(plan: Plan) -> Certificate:
    """Recompute a plan's certificate, and raise `CertificateError` unless all that the plan claims is true."""
    scenario = plan.scenario
    if plan.guarantee == "none":
        raise CertificateError("The plan is a baseline's, and promises nothing. Plan with --method sls.")
    if plan.guarantee != guarantee_of(scenario):
        raise CertificateError(
            f"The plan says it is {plan.guarantee}, but its scenario makes it {guarantee_of(scenario)}."
        )
    defects = _defects(scenario, points_of(plan.states, plan.inputs)).max(axis=1)
    if not defects.max() <= _MAX_DEFECT:
        k = int(defects.argmax())
        raise CertificateError(f"The plan's state {k} is {defects[k]:.3g} away from {'the model' if k else 'start'}.")
    if plan.gains[np.triu_indices(scenario.horizon)].any():
        raise CertificateError("The plan's gains use observations that have not arrived yet.")
    certificate = certify(scenario, plan.states, plan.inputs, plan.gains, plan.observation_bound)
    if not certificate.holds:
        raise CertificateError(f"The plan's tube passes {certificate.tightest}, by {-certificate.min_margin:.3g}.")
    for name in ("state_tube", "input_tube"):
        if (shortfall := (getattr(certificate, name) - getattr(plan, name)).max()) > ROUNDING:
            raise CertificateError(f"The plan's {name} is {shortfall:.3g} narrower than its gains allow.")
    return certificate


def _defects(scenario: Scenario, points: FloatArray) -> FloatArray:
    expected = np.vstack([scenario.start, scenario.model.step(points[:-1])])
    return np.abs(points[:, : scenario.model.state_size] - expected)
