from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from numpy.testing import assert_allclose

from eeg2img.converters import make_converter
from tests.eeg2img.converters.signals import O1, O2, SIGNAL, mixed_noise, noise, sine, tile


def band_passed(epochs, low, high):
    taper = scipy.signal.get_window(("tukey", 0.2), 640)
    hz = np.arange(321) / 5
    spectrum = np.fft.rfft((epochs - epochs.mean(-1, keepdims=True)) * taper)
    return np.fft.irfft(spectrum * ((hz >= low) & (hz < high))) / np.sqrt(np.mean(taper**2))


def test_corr_is_numpys():
    images = make_converter("corr", SIGNAL)(mixed_noise() + 1000)
    assert_allclose(2 * images[1, 0] - 1, np.corrcoef(mixed_noise()[1]), atol=1e-5)


def test_flat_channels_correlate_with_nothing():
    epochs = noise(1)
    epochs[0, :2] = 0.1
    assert_allclose(make_converter("corr", SIGNAL)(epochs)[0, 0, 0], [1] + [0.5] * 18)


def test_spearman_is_scipys_also_where_clipping_makes_ties():
    epochs = mixed_noise().clip(-20, 20)
    images = make_converter("spearman", SIGNAL)(epochs)
    assert_allclose(2 * images[0, 0] - 1, scipy.stats.spearmanr(epochs[0].T).statistic, atol=1e-5)


def test_bandcorr_is_the_correlation_of_band_passed_signals():
    renderer, epochs = make_converter("bandcorr", SIGNAL), mixed_noise()
    images = 2 * renderer(epochs) - 1
    assert renderer.shape == (1, 38, 57)
    assert_allclose(tile(renderer, images, "broadband")[0], np.corrcoef(epochs[0]), atol=1e-5)
    assert_allclose(
        tile(renderer, images, "8–13 Hz")[0], np.corrcoef(band_passed(epochs[0], 8, 13)), atol=1e-5
    )


def test_bands_adapt_to_the_signal():
    tiles = make_converter("bandcorr", replace(SIGNAL, band=(4, 18))).layout.tiles
    assert [tile.caption for tile in tiles] == ["broadband", "4–8 Hz", "8–13 Hz", "13–18 Hz"]


def test_coherence_is_scipys():
    renderer, epoch = make_converter("coherence", SIGNAL), mixed_noise()[0]
    expected = scipy.signal.coherence(epoch[:, None], epoch[None], 128, nperseg=128)[1]
    images = renderer(epoch[None])
    assert_allclose(tile(renderer, images, "8–13 Hz")[0], expected[..., 8:13].mean(-1), atol=1e-5)
    assert_allclose(tile(renderer, images, "broadband")[0], expected[..., 1:46].mean(-1), atol=1e-5)


@pytest.mark.parametrize(("low", "high"), [(4, 8), (13, 30)])
def test_plv_matches_the_hilbert_transform(low, high):
    renderer, epochs = make_converter("plv", SIGNAL), mixed_noise()
    phase = np.angle(scipy.signal.hilbert(band_passed(epochs[0], low, high)))
    expected = np.abs(np.exp(1j * (phase[:, None] - phase)).mean(-1))
    assert_allclose(tile(renderer, renderer(epochs), f"{low}–{high} Hz")[0], expected, atol=0.015)


@pytest.mark.parametrize(("text", "phase"), [("bandcorr", 0), ("coherence", 1.5), ("plv", 1.5)])
def test_a_shared_sine_shows_at_its_pair_and_band(text, phase):
    epochs = noise(8)
    epochs[:, O1] += 30 * sine(10)
    epochs[:, O2] += 30 * sine(10, phase=phase)
    renderer = make_converter(text, SIGNAL)
    layout, image = renderer.layout, renderer(epochs).mean(0)[0]
    at = np.where((layout.electrode < layout.partner) & ~np.isnan(layout.low_hz), image, 0).argmax()
    assert (layout.electrode.flat[at], layout.partner.flat[at], layout.low_hz.flat[at]) == (O1, O2, 8)


def test_riemann_is_pyriemanns_tangent_space_under_an_average_reference():
    from pyriemann.estimation import Covariances, Shrinkage
    from pyriemann.tangentspace import TangentSpace

    epochs = mixed_noise() - mixed_noise().mean(1, keepdims=True)
    covariances = Shrinkage(0.001).transform(Covariances("scm").transform(band_passed(epochs, 8, 13)))
    expected = TangentSpace(metric="logeuclid").fit(np.eye(19)[None]).transform(covariances)
    alpha = make_converter("riemann", SIGNAL)(epochs)[:, 2]
    rows, columns = np.triu_indices(19)
    assert_allclose(alpha[:, rows, columns] * np.where(rows == columns, 1, 2**0.5), expected, atol=2e-3)
    assert_allclose(alpha, alpha.swapaxes(1, 2), atol=1e-5)
