"""Whether a plan may be followed. The controller trusts nobody."""

from vision_sls_core.certificate import ROUNDING, Certificate, verify
from vision_sls_core.errors import CertificateError, InputError
from vision_sls_core.plan import Plan


def admit(plan: Plan, weakest: str) -> Certificate | None:
    """The plan's certificate, computed again, or None for a baseline if `weakest` is `none`.

    Raises `CertificateError` if that fails or promises less than `weakest`, and `InputError` if the base could not keep
    its promise. A `weakest` of `certified` is for a real robot, so there a base also needs room to stop.
    """
    if plan.guarantee == weakest == "none":
        return None
    certificate, scenario = verify(plan), plan.scenario
    if plan.guarantee == "linearised" and weakest not in ("linearised", "none"):
        raise CertificateError("The plan is only linearised. Plan with `linearization: bounded`.")
    if (base := scenario.model.base) is None or plan.guarantee != "certified":
        return certificate
    commanded, states, inputs = list(scenario.model.commanded), scenario.state_limits, scenario.input_limits
    for key, asked, most, unit in (
        ("state", base.at_wheel(states.lower[commanded], states.upper[commanded]), base.wheel_speed, "m/s"),
        ("input", base.at_wheel(inputs.lower, inputs.upper), base.wheel_acceleration, "m/s²"),
    ):
        if asked > most + ROUNDING:
            raise InputError(
                f"limits.{key} asks {asked:.3g} {unit} of a wheel, driving and turning together, and the base clips "
                f"at {most:g} {unit}. That would void the tubes: lower those limits."
            )
    if weakest == "certified" and not scenario.reserve.stop:
        raise CertificateError("The plan keeps no room to stop. Plan with `reserve: {stop: true}`.")
    return certificate
