"""VISION-SLS from Python: load a scenario, solve it, keep the plan, step its policy, and observe a frame.

This is the whole public interface. The `vision_sls_*` packages behind it are private, and may change in any release.
"""

from pathlib import Path

from vision_sls_bringup import shipped as _shipped
from vision_sls_core.models import AnalyticModel, RobotModel, Variable
from vision_sls_core.plans.certificate import Certificate, verify
from vision_sls_core.plans.plan import Plan, load_plan
from vision_sls_core.plans.policy import Policy
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.errors import CertificateError, InputError, NoSafePlanError, VisionSlsError
from vision_sls_perception.localization.encoder import Encoder, Observation
from vision_sls_planner.options import Options
from vision_sls_planner.solver import Solution, Solver, solve

__all__ = [
    "AnalyticModel",
    "Certificate",
    "CertificateError",
    "Encoder",
    "InputError",
    "NoSafePlanError",
    "Observation",
    "Options",
    "Plan",
    "Policy",
    "RobotModel",
    "Scenario",
    "Solution",
    "Solver",
    "Variable",
    "VisionSlsError",
    "load_encoder",
    "load_plan",
    "load_scenario",
    "solve",
    "verify",
]


def load_scenario(name: Path | str, *, model: Path | str | None = None) -> Scenario:
    """A scenario, by its file or its shipped name. `model` is a perception model to take in place of the file's."""
    return _shipped.open_scenario(str(name), model=str(model or ""))


def load_encoder(model: Path | str) -> Encoder:
    """A perception model, by its folder or its shipped name."""
    return Encoder.load(_shipped.model_path(str(model)))
