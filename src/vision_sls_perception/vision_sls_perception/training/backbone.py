"""The frozen first blocks of a DINOv2."""

import torch
import transformers
from torch import Tensor, nn

from vision_sls_core.util.errors import InputError
from vision_sls_perception.localization.backbone_weights import WEIGHTS_FILE, backbone_file


class Backbone(nn.Module):
    """Prepared frames, shape (n, 3, size, size), to tokens, shape (n, tokens, width): the patches' or the class's."""

    class_token: Tensor
    positions: Tensor

    def __init__(self, name: str, blocks: int, size: int, gives_class_token: bool = False) -> None:
        super().__init__()
        self._kept = slice(1) if gives_class_token else slice(1, None)
        backbone_file(name, "config.json")
        folder = backbone_file(name, WEIGHTS_FILE).parent
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            if (kind := transformers.AutoConfig.from_pretrained(folder).model_type) != "dinov2":
                raise ValueError(f"it is a {kind}")
            whole = transformers.Dinov2Model.from_pretrained(folder, use_safetensors=True, attn_implementation="eager")
        except Exception as error:  # transformers, safetensors and json each have errors of their own.
            raise InputError(f"The backbone {name} cannot be loaded as a DINOv2: {error}") from error
        self.side = size // whole.config.patch_size
        self.patches = whole.embeddings.patch_embeddings
        self.blocks = whole.encoder.layer[:blocks]
        # Interpolated once here, so that the exported graph does not do it for every frame.
        blank = torch.zeros(1, 1 + self.side**2, whole.config.hidden_size)
        positions = whole.embeddings.interpolate_pos_encoding(blank, size, size).detach()
        self.register_buffer("class_token", whole.embeddings.cls_token.detach() + positions[:, :1])
        self.register_buffer("positions", positions[:, 1:].clone())
        self.eval().requires_grad_(False)

    def forward(self, pixels: Tensor) -> Tensor:
        tokens = torch.cat([self.class_token.expand(len(pixels), -1, -1), self.patches(pixels) + self.positions], 1)
        for block in self.blocks:
            tokens = block(tokens)
        return nn.functional.layer_norm(tokens[:, self._kept], tokens.shape[-1:])
