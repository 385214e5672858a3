"""Timing Python, R and whole processes."""

import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

Rows = list[tuple[str, str]]

# The setting of Liu and Yuan (2015), scenario 2.
TOXICITY = [0.03, 0.06, 0.10, 0.25, 0.35, 0.50]
SKELETON = [0.01, 0.08, 0.25, 0.46, 0.65, 0.79]
_R_VECTORS = f"p <- c{tuple(TOXICITY)}; s <- c{tuple(SKELETON)}"
# getrusage would report the parent's peak, which a new process inherits.
_PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0], file=sys.stderr)"


def seconds(work: Callable[[], object], repeats: int = 9) -> float:
    """The median time, after one run that loads and compiles what the work needs.

    Short work is repeated for two seconds, since a shared machine slows down in shorter bursts.
    """
    work()
    times: list[float] = []
    while len(times) < repeats or sum(times) < 2:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def r_seconds(package: str, call: str) -> float | None:
    """The time of one call in R, or None if R or the package is not installed."""
    if not (rscript := shutil.which("Rscript")):
        return None
    code = f"library({package}); {_R_VECTORS}; cat('\\n', system.time({call})[['elapsed']])"
    done = subprocess.run([rscript, "-e", code], capture_output=True, text=True)
    return None if done.returncode else float(done.stdout.split()[-1])


def process(code: str, folder: str | None = None) -> tuple[float, float]:
    """The seconds and peak megabytes of Python code in a new process. It needs Linux."""
    start = time.perf_counter()
    script = (
        f"import sys\ntry:\n    {code}\nexcept SystemExit as stop:\n    assert not "
        f"stop.code\n{_PEAK}"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=folder
    )
    return time.perf_counter() - start, int(done.stderr.split()[-1]) * 1024 / 1e6


def duration(value: float) -> str:
    """Seconds in a fitting unit."""
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{value * scale:.3g} {unit}"


def faster(ours: float, theirs: float) -> str:
    """A ratio, with the two times behind it."""
    return f"{theirs / ours:,.0f} times faster ({duration(ours)} against {duration(theirs)})"
