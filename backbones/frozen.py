"""Features from a network whose weights stay fixed."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from backbones import batches, registry
from backbones.catalogue import NONE
from backbones.spec import BackboneSpec

if TYPE_CHECKING:
    from torch import nn

    from backbones.engine import Engine


class Extractor:
    """Images (n, planes, height, width) to float32 features (n, n_features). Thread-safe.

    With a `state` from `state()`, nothing is downloaded or read. The backbone `none` never imports torch.
    """

    def __init__(
        self, spec: BackboneSpec, image_shape: Sequence[int], state: Mapping[str, np.ndarray] | None = None
    ) -> None:
        self.spec = spec
        self.image_shape = batches.as_shape(image_shape)
        self.n_features = math.prod(self.image_shape)
        self.macs = 0
        """Multiply-adds per image, of the network as published, up to the chosen stage."""
        self._engine: Engine | None = None
        if spec.part.name == NONE:
            registry.check(spec)
            return
        if state is None:
            registry.check_frozen(spec)
        from backbones import encoder, engine

        built = encoder.build_encoder(spec, self.image_shape, state)
        if not built.is_trained and spec.weights != "random":
            raise registry.untrained(spec)
        self._engine = engine.Engine(built, spec)
        self.n_features, self.macs = built.n_features, built.macs

    def __call__(self, images: np.ndarray) -> np.ndarray:
        batches.check_images(images, self.image_shape)
        if self._engine is None:
            return batches.as_float32(images).reshape(len(images), self.n_features)
        return batches.in_batches(self._engine, images, self.n_features, self._engine.batch_size)

    def state(self) -> dict[str, np.ndarray]:
        """The weights up to the chosen stage, unfolded and under their library's names."""
        return {} if self._engine is None else self._engine.encoder.state()

    def module(self) -> "nn.Module":
        """A plain float32 copy on the CPU, in eval mode, for export."""
        from copy import deepcopy

        from torch import nn

        return nn.Flatten().eval() if self._engine is None else deepcopy(self._engine.encoder)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.spec, self.image_shape, self.state())
