"""The scenarios and perception models that come with VISION-SLS."""

from pathlib import Path

from vision_sls_core.formats.model_card import FILE_NAME
from vision_sls_core.formats.scenario_file import load_scenario
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.errors import InputError

SCENARIOS, MODELS = Path(__file__).parent / "scenarios", Path(__file__).parent / "models"


def scenario_path(name: str) -> Path:
    """The file of this name, or else the shipped scenario."""
    path, shipped = Path(name).expanduser(), {path.stem: path for path in SCENARIOS.glob("*.yaml")}
    if name in shipped and not path.is_file():
        return shipped[name]
    if not path.exists():
        raise InputError(f"{name}: is not a file, and not a shipped scenario ({', '.join(sorted(shipped))}).")
    return path


def model_path(name: str) -> Path:
    """The folder of this name, or else the shipped perception model."""
    path, shipped = Path(name).expanduser(), {card.parent.name: card.parent for card in MODELS.glob(f"*/{FILE_NAME}")}
    if (path / FILE_NAME).is_file():
        return path
    if name not in shipped:
        raise InputError(f"{name}: has no {FILE_NAME}, and is not a shipped model ({', '.join(sorted(shipped))}).")
    return shipped[name]


def open_scenario(name: str, *, needs_model: bool = True, model: str = "") -> Scenario:
    """Read a scenario by its shipped name or its file. It may name a shipped perception model, and so may `model`."""
    return load_scenario(
        scenario_path(name), MODELS, needs_model=needs_model, model=model_path(model) if model else None
    )
