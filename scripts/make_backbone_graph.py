"""Export the landmarks head's DINOv2 without its weights, so that training that head needs no torch."""

import sys
from pathlib import Path

import numpy as np

from vision_sls_core.util.plain_yaml import format_yaml
from vision_sls_perception.training.export import export_backbone
from vision_sls_perception.training.recipe import Recipe

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    description = export_backbone(Recipe("landmarks"), np.zeros((1, 1, 3), np.uint8), folder)
    (folder / "encoder.yaml").write_text(format_yaml(description.model_dump(exclude_none=True)), encoding="utf-8")
