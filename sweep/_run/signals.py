"""Ctrl-C and SIGTERM for the command line: both end the process within a moment, whatever it is doing."""

import os
import signal
import sys
import threading
from typing import Any, Self

INTERRUPTED = 130
_GRACE_SECONDS = 1.5


class Interrupts:
    """Turns the first signal into a KeyboardInterrupt, and exits by force if that has not ended the process in time.

    Python waits at exit for a thread that is compiling, and a library may swallow the exception. A store
    survives a kill, so force loses nothing.
    """

    def __init__(self, message: str) -> None:
        self._message, self._unreported, self._seen = message, threading.Lock(), False
        self._before: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            # A signal that the parent had us ignore, as a shell does for a background job, stays ignored.
            wanted = [each for each in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(each) != signal.SIG_IGN]
            self._before = {each: signal.signal(each, self._handle) for each in wanted}
        return self

    def __exit__(self, *_: object) -> None:
        if self._seen:
            # An import that is cut short, for one, raises another error in its place.
            raise KeyboardInterrupt
        for each, handler in self._before.items():
            signal.signal(each, handler or signal.SIG_DFL)

    def report(self) -> int:
        if self._unreported.acquire(blocking=False):
            print(self._message, file=sys.stderr, flush=True)
        return INTERRUPTED

    def _handle(self, *_: object) -> None:
        if not self._seen:
            self._seen = True
            timer = threading.Timer(_GRACE_SECONDS, self._force)
            timer.daemon = True
            timer.start()
            raise KeyboardInterrupt

    def _force(self) -> None:
        try:
            self.report()
        finally:
            os._exit(INTERRUPTED)
