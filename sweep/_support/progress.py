"""Progress on standard error: a bar on a terminal, and an occasional plain line in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

# A log gets a line for each tenth of the sweep, but within these limits on the seconds between lines.
_SHORTEST_GAP, _LONGEST_GAP = 1.0, 60.0


@contextmanager
def silence(quiet: bool) -> Iterator[None]:
    """If `quiet`, hold back the kernels' line that says they are compiling."""
    log = logging.getLogger("sweep_kernels")
    before, log.disabled = log.disabled, log.disabled or quiet
    try:
        yield
    finally:
        log.disabled = before


@contextmanager
def progress(total: int, done: int, quiet: bool, unit: str = "points") -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the number of points, or other units, that have just been done."""
    if quiet or done == total or sys.stderr is None:
        yield lambda points: None
    elif sys.stderr.isatty():
        with tqdm(total=total, initial=done, unit=f" {unit}", unit_scale=total >= 1000, dynamic_ncols=True) as bar:
            yield bar.update
    else:
        yield Lines(total, done, unit=unit).update


class Lines:
    def __init__(
        self, total: int, done: int, clock: Callable[[], float] = time.monotonic, unit: str = "points"
    ) -> None:
        self._total, self._clock, self._unit = total, clock, unit
        self._done = self._done_at_start = self._done_at_line = done
        self._start = self._last_line = clock()

    def update(self, points: int) -> None:
        self._done += points
        now, left = self._clock(), self._total - self._done
        a_tenth_further = 10 * (self._done - self._done_at_line) >= self._total
        if left and now - self._last_line >= (_SHORTEST_GAP if a_tenth_further else _LONGEST_GAP):
            wait = tqdm.format_interval(left * (now - self._start) / (self._done - self._done_at_start))
            percent = 100 * self._done // self._total
            print(
                f"{self._done:,} of {self._total:,} {self._unit} ({percent}%), {wait} left", file=sys.stderr, flush=True
            )
            self._last_line, self._done_at_line = now, self._done
