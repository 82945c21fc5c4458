"""Draws the README's picture from one synthetic epoch.

python experiments/readme_picture.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from eeg2img import synthetic
from eeg2img.converters import Signal, make_converter
from eeg2img.report.images import draw_image

TITLES = {"logpsd": "Spectrum", "cwt": "Scalograms", "bandcorr": "Correlation by band"}

if __name__ == "__main__":
    epoch = synthetic.recording(np.random.default_rng(0), 0.5, 5)
    signal = Signal(128, synthetic.CHANNELS, (0.5, 45), epoch.shape[1])
    figure = Figure((12, 3.4), layout="constrained")
    for ax, (name, title) in zip(figure.subplots(1, 3), TITLES.items(), strict=True):
        renderer = make_converter(name, signal)
        draw_image(ax, renderer(epoch[None])[0], renderer.layout, renderer.bounded)
        ax.set_title(f"{title} ({name})")
    figure.supxlabel("One synthetic epoch", fontsize="small")
    figure.savefig(Path(__file__).parents[1] / "docs" / "pictures" / "images.png", dpi=100)
