"""How much a server takes. docs/serve.md states these figures."""

import time
from collections import deque
from dataclasses import dataclass

MIB = 2**20
_MINUTE = 60


@dataclass(frozen=True)
class Limits:
    upload_bytes: int = 512 * MIB
    other_bytes: int = 16384
    uploads_at_once: int = 64
    uploads_per_minute: int = 300
    wrong_tokens_per_minute: int = 20


class LastMinute:
    """Counts recent events by whose they are. Used from the event loop only, so it needs no lock."""

    def __init__(self) -> None:
        self._events: deque[tuple[float, str]] = deque()

    def add(self, who: str) -> None:
        self._events.append((time.monotonic(), who))

    def count(self, who: str) -> int:
        while self._events and self._events[0][0] < time.monotonic() - _MINUTE:
            self._events.popleft()
        return sum(who == other for _, other in self._events)
