"""Keep MNE from printing, from any number of threads."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_saved_levels: list[int] = []


@contextmanager
def quiet_mne() -> Iterator[None]:
    """Silence MNE's log and warnings until the last thread leaves.

    MNE's own `verbose=` saves and restores one global level, so overlapping calls undo each other.
    """
    import mne.utils

    logger = mne.utils.logger
    with _lock:
        _saved_levels.append(logger.level)
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        with _lock:
            logger.setLevel(_saved_levels.pop())
