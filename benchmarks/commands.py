"""Whole commands, in a new process each, beside the time to import what they stand on."""

import tempfile

from benchmarks.measure import Rows, duration, process

_COMMANDS = {
    "--help": "numpy, scipy.special",
    "next 1NNN,2NTN --target 0.3 --doses 5 --design crm": "numpy, scipy.special",
    "demo --engine exact": "arviz_stats, matplotlib.figure",
    "demo": "pymc, nutpie",
    "validate": "xarray, scipy.stats",
}


def _best(code: str, folder: str) -> tuple[float, float]:
    """Of two runs, so that compiled code is cached."""
    return min(process(code, folder) for _ in range(2))


def run() -> Rows:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for command, libraries in _COMMANDS.items():
            time, peak = _best(
                f"from bayesdose.cli._main import main; main({command.split()})", folder
            )
            floor = _best(f"import {libraries}", folder)[0]
            result = (
                f"{duration(time)}, {peak:,.0f} MB; {time / floor:.1f} times importing {libraries}"
            )
            rows.append((f"`bayesdose {command}`", result))
    return rows
