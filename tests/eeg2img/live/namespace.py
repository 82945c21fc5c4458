"""A network that has loopback and nothing else."""

import ctypes
import socket
import struct
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

_CLONE_NEWNET, _SIOCSIFFLAGS, _IFF_UP = 0x40000000, 0x8914, 1


@contextmanager
def own_network():
    """For this thread, and the threads that it starts meanwhile."""
    if sys.platform != "linux":
        pytest.skip("a network namespace needs Linux")
    import fcntl

    libc = ctypes.CDLL(None)
    with Path("/proc/thread-self/ns/net").open("rb") as before:
        if libc.unshare(_CLONE_NEWNET):
            pytest.skip("a network namespace needs privileges: run pytest under `unshare -rn`")
        try:
            with socket.socket() as handle:
                fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
            yield
        finally:
            assert libc.setns(before.fileno(), _CLONE_NEWNET) == 0
