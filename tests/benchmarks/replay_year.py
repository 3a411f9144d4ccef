"""Replay all of 2023's strokes on the Portuguese grid, as a user would.

Run it as `python -m tests.benchmarks.replay_year [OPTIONS OF REPLAY]`.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.shared_data import data_file


def main():
    inputs = "--grid", data_file("portugal/circuits.geojson"), "--lightning", data_file("portugal/strokes-2023.csv")
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "service", "replay", *inputs, "--out", folder, *sys.argv[1:]], check=True)
        wall_s, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        sizes = ", ".join(f"{path.name} {path.stat().st_size / 1e6:.1f} MB" for path in sorted(Path(folder).iterdir()))
    print(f"{wall_s:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} CPU s, peak {usage.ru_maxrss / 1024:.0f} MB. {sizes}")


if __name__ == "__main__":
    main()
