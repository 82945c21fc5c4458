"""Features and people to verdicts: heads, splits, fusion, calibration and metrics.

It knows nothing of EEG and has no public names: programs import from `eeg2img`.
"""

__all__: list[str] = []
