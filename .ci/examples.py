"""Run the shell and Python blocks of the README and the docs, each page in an empty folder.

A block with a title, such as ```csv title="trial.csv", is written to that file first. The `make`
and `pip` lines are passed over: .ci/run itself runs those.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def failure(page: Path) -> str:
    """What went wrong on a page, if anything did."""
    blocks = BLOCK.findall(page.read_text("utf-8"))
    shell, python = (
        "".join(code for kind, _, code in blocks if kind == k) for k in ("sh", "python")
    )
    shell = re.sub(r"(?m)^(make|pip) .*", "", shell)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "models", Path(folder, "models"))
        for _, name, content in blocks:
            if name:
                Path(folder, name).write_text(content, "utf-8")
        environment = os.environ | {"PATH": PATH, "MPLBACKEND": "Agg"}
        # Background jobs must not outlive a page that fails before it stops them.
        shell = f"trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n{shell}"
        for command in (["bash", "-e", "-c", shell], [sys.executable, "-c", python]):
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300
            )
            if done.returncode:
                return f"{page.name}:\n{done.stdout[-1000:]}{done.stderr[-3000:]}"
    return ""


if __name__ == "__main__":
    pages = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    with ThreadPoolExecutor(2) as pool:
        failures = [text for text in pool.map(failure, pages) if text]
    print(
        *failures,
        f"The examples of {len(pages) - len(failures)} of {len(pages)} pages ran.",
        sep="\n",
    )
    sys.exit(bool(failures))
