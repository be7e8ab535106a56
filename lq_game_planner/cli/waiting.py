"""The line that a long solve shows on standard error."""

import math
import sys


class WaitingLine:
    """A terminal gets one line that is rewritten. A log gets a new one every few seconds."""

    def __init__(self) -> None:
        self._due, self._width = 0.0, 0

    def __call__(self, seconds: float, best: float) -> None:
        if math.isnan(seconds):
            if self._width:
                print("\r" + " " * self._width, end="\r", file=sys.stderr, flush=True)
            self._due, self._width = 0.0, 0
        elif seconds >= self._due:
            line = f"working for {seconds:.0f} s"
            if math.isfinite(best):
                line = f"searching for {seconds:.0f} s; the best value so far is {best:.6f}"
            if sys.stderr.isatty():
                self._due, self._width = seconds + 0.5, max(self._width, len(line))
                print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            else:
                self._due = seconds + 5
                print(line, file=sys.stderr, flush=True)
