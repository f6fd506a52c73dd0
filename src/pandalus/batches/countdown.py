"""Tells the user of a long batch how far it is, and how long it will take."""

import time

from pandalus.progress import advance, notices

_QUIET_SECONDS = 30


class Countdown:
    """A count of the finished jobs of one batch, or of several that follow each other."""

    def __init__(self, stage: str, total: int) -> None:
        self.stage, self.total = stage, total
        self.done = 0
        self._skipped = 0
        self._began = self._told = time.monotonic()

    def skip(self, jobs: int) -> None:
        """Count jobs that were done before, and so say nothing of the pace."""
        self._skipped += jobs
        self.done += jobs
        advance(self.stage, self.done, self.total)

    def step(self) -> None:
        self.done += 1
        advance(self.stage, self.done, self.total)
        now = time.monotonic()
        if self.done < self.total and now - self._told >= _QUIET_SECONDS:
            self._told = now
            left = (now - self._began) / (self.done - self._skipped) * (self.total - self.done)
            done = f"{self.done:,} of {self.total:,}"
            notices.info("%s: %s done, about %s left.", self.stage, done, _duration(left))


def _duration(seconds: float) -> str:
    if seconds < 90:
        return "a minute" if seconds > 45 else "half a minute"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"
