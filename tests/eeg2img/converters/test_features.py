"""The converters that give natural values per second or per electrode."""

from dataclasses import replace

import mne
import numpy as np
import pytest
import pywt
import scipy.signal
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from eeg2img.converters import make_converter
from eeg2img.converters.scalpgrid import GRID
from eeg2img.recordings import positions
from eeg2img.recordings.interpolation import interpolation
from tests.eeg2img.converters.signals import NAMES, SIGNAL, noise, sine


def statistics(values):
    return [values.mean(), values.std(), np.mean(values**2), np.abs(np.diff(values)).mean()]


def test_raw_is_the_signal():
    assert_array_equal(make_converter("raw", SIGNAL)(noise())[:, 0], noise().astype(np.float32))


def test_diffentropy_is_that_of_a_gaussian_with_the_bands_variance():
    images = make_converter("diffentropy", SIGNAL)(noise() / 1000 + 20 * sine(10))
    assert images.shape == (2, 5, 19, 5)
    assert_allclose(images[:, 2], scipy.stats.norm(scale=20 / 2**0.5).entropy(), atol=1e-3)


def test_fft_is_scipys_log_power_of_each_second():
    power = scipy.signal.spectrogram(noise(), 128, "hann", 128, 0)[2][:, :, 1:46]
    assert_allclose(make_converter("fft", SIGNAL)(noise()), np.log(power), atol=1e-2)


def test_seconds_do_not_drift_at_a_fractional_rate():
    signal = replace(SIGNAL, sfreq=99.6, n_samples=5976, channels=("O1",))
    epochs = np.zeros((1, 1, 5976))
    epochs[..., -99:] = sine(10, signal)[:99]
    assert np.flatnonzero(make_converter("entropy", signal)(epochs)).tolist() == [59]


def test_entropy_is_scipys_of_numpys_histogram():
    epochs = noise(1)
    epochs[0, 1], epochs[0, 2] = 5, np.sign(sine(4, phase=0.1))
    image = make_converter("entropy", SIGNAL)(epochs)[0, 0]
    expected = [scipy.stats.entropy(np.histogram(part, 16)[0], base=2) for part in np.split(epochs[0, 0], 5)]
    assert_allclose(image[:3], [expected, [0] * 5, [1] * 5], atol=1e-5)


def test_fftstats_are_numpys():
    renderer = make_converter("fftstats", SIGNAL)
    magnitudes = np.abs(np.fft.rfft(noise()[0, 3]))[3:226] / 320
    assert_allclose(renderer(noise())[0, 0, 3], statistics(magnitudes), rtol=1e-4)
    assert_allclose(renderer(noise() * 0 + 20 * sine(10))[0, 0, :, 0], 20 / 223, rtol=1e-3)


@pytest.mark.parametrize("levels", [1, 4])
def test_waveletstats_are_pywavelets(levels):
    expected = np.ravel([statistics(part) for part in pywt.wavedec(noise()[0, 3], "db4", level=levels)])
    images = make_converter(f"waveletstats:levels={levels}", SIGNAL)(noise())
    assert_allclose(images[0, 0, 3], expected, rtol=1e-4, atol=1e-4)


def test_waveletstats_put_a_sine_in_its_level_and_drop_empty_levels():
    signal = replace(SIGNAL, sfreq=256)
    renderer = make_converter("waveletstats", signal)
    at = renderer(noise(1) + 100 * sine(23, signal))[0, 0, 0].argmax()
    assert (renderer.layout.low_hz[at], renderer.layout.high_hz[at]) == (16, 32)
    assert renderer.shape == (1, 19, 16)


def test_interpolation_is_mnes_and_recovers_a_smooth_field():
    weights, nearest = interpolation(NAMES, GRID)
    names = [*NAMES, *(name for name in GRID if name not in NAMES)]
    at = positions(names)
    field = {name: at[name] @ [10, 5, 0] for name in names}
    ours = weights @ [field[name] for name in NAMES]
    assert np.corrcoef(ours, [field[name] for name in GRID])[0, 1] > 0.98

    info = mne.create_info(names, 1, "eeg")
    raw = mne.io.RawArray([[field[name]] for name in names], info, verbose="error")
    raw.set_montage(mne.channels.make_dig_montage(at, coord_frame="head"))
    raw.info["bads"] = names[19:]
    assert_allclose(ours, raw.interpolate_bads(verbose="error").get_data(list(GRID))[:, 0], atol=0.02)
    assert NAMES[nearest[GRID.index("P9")]] == "P7"


def test_scalpgrid_shows_a_sine_at_its_place_band_and_second():
    epochs = noise(1) / 10
    epochs[0, NAMES.index("C3"), 256:384] += 50 * sine(6)[:128]
    image = make_converter("scalpgrid", SIGNAL)(epochs)[0]
    band, electrode, second = np.unravel_index(image.argmax(), image.shape)
    assert image.shape == (5, 50, 5)
    assert (band, GRID[electrode], second) == (1, "C3", 2)
