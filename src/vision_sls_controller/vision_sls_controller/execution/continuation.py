"""What a policy that is being followed does next, as the first steps of another plan."""

import numpy as np

from vision_sls_core.plans.plan import Plan
from vision_sls_core.plans.policy import Policy
from vision_sls_core.problem.fixed_steps import FixedSteps
from vision_sls_core.util.arrays import FloatArray


def continuation(plan: Plan, policy: Policy, first: int, count: int, start: FloatArray) -> FixedSteps:
    """So many steps of the policy from step `first`, whose observation is the last that it has had.

    What it has observed is a constant, and it is affine in the rest. So about the trajectory that it drives from
    `start` without noise, it has the same gains.
    """
    scenario, steps = plan.scenario, slice(first, first + count)
    residuals, state, inputs = policy.residuals.copy(), start, plan.inputs[steps].copy()
    for k, chosen in enumerate(inputs, first):
        chosen += np.einsum("juy,jy->u", plan.gains[k, :k], residuals[:k])
        if k > first:
            residuals[k] = policy.residual(k, scenario.sensor.matrix @ state)
        state = scenario.model.step(np.r_[state, chosen])
    gains = plan.gains[steps, steps].copy()
    gains[:, 0] = 0
    return FixedSteps(inputs, gains, None if plan.observation_bound is None else plan.observation_bound[steps])
