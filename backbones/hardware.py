"""The device and precision that a spec comes to on this computer, found without torch where possible."""

import ctypes
import re
import sys
from functools import cache
from pathlib import Path

from backbones.errors import InputError
from backbones.spec import BackboneSpec


@cache
def cpu_has_bf16() -> bool:
    """Whether the CPU multiplies bfloat16 in hardware. Emulated, it is slower than float32."""
    if sys.platform == "darwin":
        return False
    if (info := Path("/proc/cpuinfo")).exists():
        return bool(re.search(r"\b(avx512_bf16|amx_bf16)\b", info.read_text()))
    import torch

    return torch.backends.mkldnn.is_available() and torch.cpu._is_avx512_bf16_supported()


def resolve_device(device: str) -> str:
    """`cpu`, `mps`, `cuda` or `cuda:N`."""
    if not re.fullmatch(r"auto|cpu|mps|cuda(:\d+)?", device):
        raise InputError(f"Unknown device {device!r}. Choose from: auto, cpu, cuda, cuda:N, mps.")
    if device == "cpu":
        return device
    found = _accelerators()
    if device == "auto":
        return found[0] if found else "cpu"
    if device not in found:
        raise InputError(
            f"PyTorch finds no device {device!r} here. Choose from: {', '.join(['auto', 'cpu', *found])}."
        )
    return device


def uses_bf16(spec: BackboneSpec) -> bool:
    return spec.bf16 and cpu_has_bf16() and resolve_device(spec.device) == "cpu"


@cache
def _accelerators() -> tuple[str, ...]:
    if not _may_have_gpu():
        return ()
    import torch

    if torch.cuda.is_available():
        return ("cuda", *(f"cuda:{index}" for index in range(torch.cuda.device_count())))
    return ("mps",) if torch.backends.mps.is_available() else ()


def _may_have_gpu() -> bool:
    if sys.platform == "darwin" or Path("/dev/kfd").exists():  # Metal, or ROCm posing as CUDA
        return True
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True
