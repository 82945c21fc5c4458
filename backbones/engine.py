"""The fastest way to run a frozen encoder on this computer."""

import warnings
from collections.abc import Callable
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from backbones import fused_resnet, hardware
from backbones.encoder import Encoder
from backbones.errors import InputError
from backbones.folding import fold_batch_norms
from backbones.spec import BackboneSpec

MIN_COSINE = 0.999
BATCH_PIXELS = 400_000
"""On a CPU, larger batches than this only fall out of the cache."""


class Engine:
    """Takes one batch of float32 images to features. `encoder` is left as it came."""

    def __init__(self, encoder: Encoder, spec: BackboneSpec) -> None:
        self.encoder, self.name = encoder, spec.name
        self.device = hardware.resolve_device(spec.device)
        pixels = encoder.picture.size[0] * encoder.picture.size[1]
        self.batch_size = max(1, min(32, BATCH_PIXELS // pixels))
        if self.device != "cpu":
            self.batch_size *= 8
        self.is_bf16 = hardware.uses_bf16(spec) and encoder.picture.is_rgb
        self._run = self._compile(torch.bfloat16 if self.is_bf16 else torch.float32)
        if self.is_bf16 and not self._agrees():
            warnings.warn(f"{spec.name} is not accurate in bfloat16, so it runs in float32.", stacklevel=3)
            self.is_bf16, self._run = False, self._compile(torch.float32)

    def __call__(self, images: np.ndarray) -> np.ndarray:
        with torch.inference_mode():
            features = self._run(torch.from_numpy(images).to(self.device)).cpu().numpy()
        if not np.isfinite(features).all():
            raise InputError(
                f"The backbone {self.name} gave NaN or infinite features. Check its weights, "
                "and that the images are scaled from 0 to 1."
            )
        return features

    def _compile(self, dtype: torch.dtype) -> Callable[[Tensor], Tensor]:
        if self.device == "cpu" and fused_resnet.can_fuse(self.encoder):
            with torch.no_grad():
                return fused_resnet.fuse(self.encoder, dtype, self.batch_size)
        fast = deepcopy(self.encoder)
        fold_batch_norms(fast.trunk, fast.blank_picture())
        fast.to(self.device).trunk.to(dtype)
        layout = torch.channels_last if fast.is_heavy else torch.contiguous_format
        set_layout(fast.trunk, layout)
        return lambda images: fast.pool(fast.trunk(fast.picture(images).to(dtype, memory_format=layout)))

    def _agrees(self) -> bool:
        """Try the fast path on a fixed synthetic image: some networks amplify bfloat16's rounding."""
        shape = (1, *self.encoder.picture.shape)
        noise = np.random.default_rng(0).random(shape)
        image = torch.from_numpy(0.8 * np.linspace(1, 0, shape[-1]) + 0.2 * noise).float()
        with torch.inference_mode():
            exact, fast = self.encoder(image).double(), self._run(image).double()
        return (
            torch.equal(exact, fast) or functional.cosine_similarity(exact, fast, eps=0).item() >= MIN_COSINE
        )


def set_layout(module: torch.nn.Module, layout: torch.memory_format) -> None:
    """Like `module.to(memory_format=layout)`, which fails on weights of five dimensions."""
    for parameter in module.parameters():
        if parameter.ndim == 4:
            parameter.data = parameter.data.contiguous(memory_format=layout)
