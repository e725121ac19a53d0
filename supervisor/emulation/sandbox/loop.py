"""The supervisor's event loop. It runs only while something is waited for, and in real time."""

import os
import select
import time
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any

PATIENCE = 30  # seconds for a part of the sandbox to answer
_LONGEST_SLEEP = 0.05


class EventLoop:
    def __init__(self) -> None:
        self.interrupted = False  # set by a signal, and raised where no record is half written
        self._poller = select.epoll()
        self._readers: dict[int, Callable[[], None]] = {}
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = count()
        self._bell = os.eventfd(0)
        self.watch(self._bell, self._answer_bell)

    def wake(self) -> None:
        """For other threads: have the loop look at its condition now."""
        os.eventfd_write(self._bell, 1)

    def _answer_bell(self) -> None:
        os.eventfd_read(self._bell)

    def watch(self, descriptor: int, reader: Callable[[], None]) -> None:
        self._readers[descriptor] = reader
        self._poller.register(descriptor, select.EPOLLIN)

    def forget(self, descriptor: int) -> None:
        if self._readers.pop(descriptor, None):
            self._poller.unregister(descriptor)

    def at(self, when: float, action: Callable[..., None], *arguments: Any) -> None:
        heappush(self._events, (when, next(self._order), action, arguments))

    def run(self, deadline: float, done: Callable[[], object] = lambda: False) -> bool:
        """Handle events until `done` holds, which returns True, or until the deadline."""
        events = self._events
        while not done():
            if self.interrupted:
                self.interrupted = False
                raise KeyboardInterrupt
            now = time.monotonic()
            wake = min(deadline, now + _LONGEST_SLEEP, events[0][0] if events else deadline)
            for descriptor, _ in self._poller.poll(max(0, wake - now)):
                self._readers[descriptor]()
            now = time.monotonic()
            while events and events[0][0] <= now:
                _, _, action, arguments = heappop(events)
                action(*arguments)
            if now >= deadline:
                return bool(done())
        return True

    def wait(self, done: Callable[[], object], seconds: float = PATIENCE) -> bool:
        return self.run(time.monotonic() + seconds, done)

    def poll(self, done: Callable[[], object], deadline: float, interval: float = 0.002) -> bool:
        """For a condition that no event announces. It may run the loop itself."""
        while not done():
            if (now := time.monotonic()) >= deadline:
                return False
            self.run(min(now + interval, deadline))
        return True
