"""How the time and memory of reading a made-up trial grow with its patients."""

import io
import timeit
import tracemalloc
from datetime import date, timedelta

from bayesdose import read_trial

SIZES = (100, 1_000, 10_000)


def _table(patients: int) -> bytes:
    lines = ["id,cohort,Dose (mg),dlt,first dose,dlt date"]
    for k in range(patients):
        start = date(2020, 1, 1) + timedelta(k // 10)
        onset = start + timedelta(9) if k % 5 == 0 else ""
        lines.append(
            f"P{k},{k // 3},{10 * (k // 3 % 6 + 1)},{'Y' if onset else 'N'},{start},{onset}"
        )
    return "\n".join(lines).encode()


def _cost(patients: int) -> tuple[float, int]:
    """The best time in seconds and the peak memory in bytes."""
    data = _table(patients)

    def read() -> None:
        read_trial(io.BytesIO(data), window=28, as_of="2024-01-01")

    seconds = min(timeit.repeat(read, number=1, repeat=5))
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def run() -> list[tuple[str, str]]:
    """What was measured, and the result. Linear growth is 10 times a step, or less."""
    costs = [_cost(size) for size in SIZES]
    return [
        (
            f"Reading a dated CSV, {SIZES[k + 1]:,} against {SIZES[k]:,} patients",
            f"{costs[k + 1][0] / costs[k][0]:.1f} times the time, "
            f"{costs[k + 1][1] / costs[k][1]:.1f} times the memory",
        )
        for k in range(len(SIZES) - 1)
    ]
