"""Run the benchmarks and print their rows as Markdown tables."""

import importlib
import platform
import sys

NAMES = ("fits", "characteristics", "late_onset", "reading", "commands")

if __name__ == "__main__":
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n\n| Measured | Result |\n|---|---|")
        for what, result in importlib.import_module(f"benchmarks.{name}").run():
            print(f"| {what} | {result} |", flush=True)
