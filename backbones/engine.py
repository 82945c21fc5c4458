"""The fastest way to run a frozen encoder on this computer."""

from collections.abc import Callable
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor

from backbones import hardware
from backbones.encoder import Encoder
from backbones.folding import fold_batch_norms
from backbones.spec import BackboneSpec


class Engine:
    """Takes one batch of float32 images to features. `encoder` is left as it came."""

    def __init__(self, encoder: Encoder, spec: BackboneSpec) -> None:
        self.encoder = encoder
        self.device = hardware.resolve_device(spec.device)
        self.dtype = torch.bfloat16 if hardware.uses_bf16(spec) and encoder.picture.is_rgb else torch.float32
        self.batch_size = max(1, min(32, 400_000 // (encoder.picture.size[0] * encoder.picture.size[1])))
        self._run = _folded(encoder, self.device, self.dtype)

    def __call__(self, images: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            return self._run(torch.from_numpy(images).to(self.device)).cpu().numpy()


def _folded(encoder: Encoder, device: str, dtype: torch.dtype) -> Callable[[Tensor], Tensor]:
    fast = deepcopy(encoder)
    fold_batch_norms(fast.trunk, fast.blank_picture())
    fast.to(device).trunk.to(dtype)

    def run(images: Tensor) -> Tensor:
        return fast.pool(fast.trunk(fast.picture(images).to(dtype, memory_format=torch.channels_last)))

    return run
