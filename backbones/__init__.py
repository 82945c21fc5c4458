"""Images to features or logits: the registry, weights, frozen extraction, fine-tuning and saliency.

It knows nothing of EEG and has no public names: programs import from `eeg2img`.
"""

__all__: list[str] = []
