"""Scores to probabilities, fitted on people whom the head did not train on."""

from dataclasses import dataclass

import numpy as np

# Scores that point the wrong way on held-out people are noise: they give probabilities near chance, never flipped.
_LEAST_SLOPE = 0.02
_NEWTON_STEPS = 30


@dataclass(frozen=True)
class Calibration:
    """softmax(slope × scores + bias), for classes that are equally likely beforehand."""

    slope: float
    bias: np.ndarray

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        return _softmax(self.slope * np.asarray(scores, np.float64) + self.bias)

    @classmethod
    def identity(cls, n_classes: int) -> "Calibration":
        return cls(1.0, np.zeros(n_classes))

    @classmethod
    def fit(cls, scores: np.ndarray, labels: np.ndarray) -> "Calibration":
        """Platt scaling for any number of classes, with every class weighing the same."""
        n, k = scores.shape
        weights = n / k / np.bincount(labels, minlength=k)[labels]
        centre = weights @ scores / n
        centred = scores - centre
        centred -= centred.mean(1, keepdims=True)
        spread = float(np.sqrt(weights @ (centred**2).mean(1) / n)) or 1.0
        # Softened targets keep the slope finite when a few people separate perfectly.
        targets = (np.eye(k)[labels] * n / k + 1) / (n / k + k)
        design = np.concatenate([centred[:, :, None] / spread, np.broadcast_to(np.eye(k), (n, k, k))], axis=2)
        solution = _newton(design, targets, weights, np.zeros((n, k)))
        if solution[0] < _LEAST_SLOPE:
            bias = _newton(design[:, :, 1:], targets, weights, _LEAST_SLOPE * design[:, :, 0])
            solution = np.array([_LEAST_SLOPE, *bias])
        slope = float(solution[0] / spread)
        return cls(slope, solution[1:] - slope * centre)


def _softmax(logits: np.ndarray) -> np.ndarray:
    raised = np.exp(logits - logits.max(-1, keepdims=True))
    return raised / raised.sum(-1, keepdims=True)


def _newton(design: np.ndarray, targets: np.ndarray, weights: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Minimise cross-entropy. A permutation test calls this thousands of times, too often for SciPy's overhead."""
    solution = np.zeros(design.shape[2])
    flat = design.reshape(-1, len(solution))
    for _ in range(_NEWTON_STEPS):
        p = _softmax(design @ solution + offset)
        expected = np.einsum("nk,nkd->nd", p, design)
        hessian = (flat.T * (weights[:, None] * p).ravel()) @ flat - (expected.T * weights) @ expected
        gradient = (weights[:, None] * (p - targets)).ravel() @ flat
        step = np.linalg.solve(hessian + 1e-6 * np.eye(len(solution)), gradient)
        largest = np.abs(step).max()
        solution -= step / max(largest, 1)
        if largest < 1e-4:
            break
    return solution
