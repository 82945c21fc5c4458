"""Where electrodes sit on the head."""

import re
from collections.abc import Iterable
from functools import cache

import numpy as np

from eeg2img.recordings.channels import canonical_name
from eeg2img.recordings.quiet import quiet_mne

# Electrodes outside the 10-05 system, and the site in it that is nearest.
_NEAREST = {"T1": "FT9", "T2": "FT10", "CB1": "I1", "CB2": "I2"}
_BIOSEMI = {128: "biosemi128", 160: "biosemi160", 256: "biosemi256"}
_EGI = {32: "32", 64: "64_1.0", 65: "65_1.0", 128: "128", 129: "129", 256: "256", 257: "257"}


def positions(names: Iterable[str]) -> dict[str, np.ndarray]:
    """Head coordinates in metres (x right, y front, z up) of the names that a standard montage knows.

    Keys are the names as given. A bipolar pair has no one position and is not among them.
    """
    canonical = {name: canonical_name(name) for name in names}
    montage = _montage_name(set(canonical.values()))
    known = _load(montage) if montage else {}
    sites = {name: _NEAREST.get(site, site) for name, site in canonical.items()}
    return {name: known[site].copy() for name, site in sites.items() if site in known}


def _montage_name(names: set[str]) -> str | None:
    # On a BioSemi cap with numbered pins, C3 and F7 are pins, far from the 10-20 sites of those names.
    if "A3" in names:
        return _BIOSEMI.get(len(names))
    pins = [int(name[1:]) for name in names if re.fullmatch(r"E\d+", name)]
    if len(pins) > len(names) / 2 and max(pins) in _EGI:
        return f"GSN-HydroCel-{_EGI[max(pins)]}"
    return "1005"


@cache
def _load(name: str) -> dict[str, np.ndarray]:
    import mne

    with quiet_mne():
        if name == "1005":  # MNE 1.13 renamed it
            name = (
                "colin27_1005" if "colin27_1005" in mne.channels.get_builtin_montages() else "standard_1005"
            )
        montage = mne.channels.make_standard_montage(name)
        to_head = mne.channels.compute_native_head_t(montage)
        sites = montage.get_positions()["ch_pos"]
        return {site: mne.transforms.apply_trans(to_head, position) for site, position in sites.items()}
