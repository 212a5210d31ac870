"""The loop that trains any head. It saves itself as it goes, and resumes to the very same result."""

import time
from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from vision_sls_core.util.progress import Progress
from vision_sls_perception.data.cache import Arrays, Cache

_WARM_UP = 0.04
_SAVE_SECONDS = 20.0


def run_training(
    module: nn.Module,
    optimisers: Sequence[torch.optim.Optimizer],
    loss: Callable[[], Tensor],
    steps: int,
    checkpoint: Cache,
    progress: Progress,
) -> None:
    """Lower the loss, which draws its own batch from torch's generator. The learning rate rises and falls linearly."""
    saved, saved_at = checkpoint.read(), time.monotonic()
    done = _restore(saved, module, optimisers) if saved else 0
    # After restoring, which replaces an optimiser's groups.
    groups = [(group, group["lr"]) for optimiser in optimisers for group in optimiser.param_groups]
    for step in range(done, steps):
        share = (step + 0.5) / steps
        for group, rate in groups:
            group["lr"] = rate * min(share / _WARM_UP, (1 - share) / (1 - _WARM_UP))
        module.zero_grad()
        loss().backward()
        for optimiser in optimisers:
            optimiser.step()
        if step + 1 == steps or time.monotonic() - saved_at > _SAVE_SECONDS:
            checkpoint.write(_snapshot(step + 1, module, optimisers))
            saved_at = time.monotonic()
        progress("Training the head", step + 1, steps)


def _snapshot(done: int, module: nn.Module, optimisers: Sequence[torch.optim.Optimizer]) -> Arrays:
    """Plain arrays, since torch's own files are pickles."""
    tensors = {"done": torch.tensor(done), "random": torch.get_rng_state()}
    tensors |= {f"module {name}": tensor for name, tensor in module.state_dict().items()}
    for number, optimiser in enumerate(optimisers):
        for place, state in optimiser.state_dict()["state"].items():
            tensors |= {f"{number} {place} {name}": tensor for name, tensor in state.items()}
    return {name: tensor.numpy() for name, tensor in tensors.items()}


def _restore(saved: Arrays, module: nn.Module, optimisers: Sequence[torch.optim.Optimizer]) -> int:
    tensors = {tuple(name.split()): torch.tensor(array) for name, array in saved.items()}
    module.load_state_dict({key[1]: tensor for key, tensor in tensors.items() if key[0] == "module"})
    for number, optimiser in enumerate(optimisers):
        whole = optimiser.state_dict()
        for key, tensor in tensors.items():
            if key[0] == str(number):
                whole["state"].setdefault(int(key[1]), {})[key[2]] = tensor
        optimiser.load_state_dict(whole)
    torch.set_rng_state(tensors["random",])
    return int(tensors["done",])
