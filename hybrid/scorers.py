"""Fitted heads, reduced to what prediction needs: standardised features in, one score per output out."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Linear:
    weights: np.ndarray
    bias: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return features @ self.weights + self.bias


@dataclass(frozen=True)
class Radial:
    """Weighted Gaussian bumps around `centres`: an RBF support vector machine."""

    centres: np.ndarray
    gamma: np.ndarray
    weights: np.ndarray
    bias: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        return rbf_kernel(features, self.centres, self.gamma.item()) @ self.weights + self.bias


@dataclass(frozen=True)
class Estimated:
    """Any other scikit-learn estimator."""

    estimator: Any

    def __call__(self, features: np.ndarray) -> np.ndarray:
        model = self.estimator
        if hasattr(model, "predict_proba"):
            return model.predict_proba(features)
        if hasattr(model, "decision_function"):
            scores = model.decision_function(features)
            return np.stack([-scores, scores], axis=1) / 2 if scores.ndim == 1 else scores
        if hasattr(model, "classes_"):
            return np.eye(len(model.classes_))[model.predict(features)]
        return model.predict(features).reshape(-1, 1)


Scorer = Linear | Radial | Estimated


def rbf_kernel(left: np.ndarray, right: np.ndarray, gamma: float) -> np.ndarray:
    """From one float32 matrix product, which is far faster than libsvm's pair-by-pair loop."""
    kernel = left @ right.T
    kernel *= 2
    kernel -= np.einsum("ij,ij->i", left, left)[:, None]
    kernel -= np.einsum("ij,ij->i", right, right)
    kernel *= gamma
    # The floor keeps results out of the subnormal range, where arithmetic is a hundred times slower.
    return np.exp(np.clip(kernel, -30, 0, out=kernel), out=kernel)
