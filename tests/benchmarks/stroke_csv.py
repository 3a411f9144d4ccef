"""Time and memory of reading a large stroke CSV, beside pandas' read_csv with date parsing.

The strokes are simulated. Each reading runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

SIZES = (250_000, 500_000, 1_000_000)
# ISO times with no zone are the ones that pandas parses fastest. The spreadsheet is as Portuguese settings save it:
# semicolons, decimal commas, the day first, and here one bad row in a thousand.
CASES = (*(("no zone", size) for size in SIZES), ("with Z", SIZES[-1]), ("spreadsheet", SIZES[-1]))
REPEATS = 2
MOST_TIMES_PANDAS = 3
MOST_MB = 1000
MOST_GROWTH = 1.5  # of the time per row, from the smallest file to the largest


def write_strokes(path, count, style):
    """Write strokes in one of the styles of CASES."""
    spreadsheet = style == "spreadsheet"
    random = np.random.default_rng(1)
    times = np.datetime64("2023-06-01", "ms") + np.sort(random.integers(0, 90 * 86_400_000, count))
    columns = random.uniform(37, 42, count), random.uniform(-9.5, -6, count), -random.lognormal(3, 0.6, count)
    with path.open("w") as file:
        file.write("time_utc,lat,lon,peak_current_ka\n".replace(",", ";" if spreadsheet else ","))
        for row, (moment, latitude, longitude, current) in enumerate(zip(times, *columns, strict=True)):
            stamp, figures = str(moment), f"{latitude:.4f},{longitude:.4f},{current:.1f}"
            if spreadsheet:
                figures = figures.replace(",", ";").replace(".", ",") if row % 1000 else "#VALUE!;-8,1;-20,0"
                file.write(f"{stamp[8:10]}/{stamp[5:7]}/{stamp[:4]} {stamp[11:19]};{figures}\n")
            else:
                file.write(f"{stamp}{'Z' * (style == 'with Z')},{figures}\n")


def read_with_faultcast(path, spreadsheet):
    from ingest.formats.registry import read_feed

    start = time.process_time()
    batch = read_feed("lightning", path.read_bytes(), path.name, area=(-9.5, 37, -6, 42))
    return time.process_time() - start, len(batch.records) + len(batch.rejected), peak_mb()


def read_with_pandas(path, spreadsheet):
    import pandas as pd

    dialect = {"sep": ";", "decimal": ",", "dayfirst": True, "na_values": ["#VALUE!"]} if spreadsheet else {}
    start = time.process_time()
    frame = pd.read_csv(path, parse_dates=["time_utc"], **dialect)
    assert frame["time_utc"].dtype.kind == "M"
    return time.process_time() - start, len(frame), peak_mb()


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def measure(reader, path, count, spreadsheet):
    """Return the least CPU time of several runs, and the highest peak of memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        runs = [pool.submit(reader, path, spreadsheet).result() for _ in range(REPEATS)]
    assert all(rows == count for _, rows, _ in runs)
    return min(seconds for seconds, _, _ in runs), max(megabytes for _, _, megabytes in runs)


def small_upload_ms():
    from ingest.formats.registry import read_feed

    data = b"time_utc,lat,lon,peak_current_ka\n" + b"2023-09-09T01:30:00Z,41.2061,-8.0626,-18\n" * 5
    spans = []
    for _ in range(200):
        start = time.process_time()
        read_feed("lightning", data, "upload")
        spans.append(time.process_time() - start)
    return 1000 * statistics.median(spans)


def main():
    print(f"{'file':<12}{'rows':>10}{'CPU s':>8}{'pandas s':>10}{'ratio':>7}{'µs a row':>10}{'peak MB':>9}")
    met, per_row = True, []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "strokes.csv"
        for style, count in CASES:
            write_strokes(path, count, style)
            spreadsheet = style == "spreadsheet"
            ours, megabytes = measure(read_with_faultcast, path, count, spreadsheet)
            peer, _ = measure(read_with_pandas, path, count, spreadsheet)
            print(
                f"{style:<12}{count:>10,}{ours:>8.2f}{peer:>10.2f}{ours / peer:>7.2f}"
                f"{1e6 * ours / count:>10.2f}{megabytes:>9.0f}"
            )
            met &= ours <= MOST_TIMES_PANDAS * peer and megabytes < MOST_MB
            per_row.append(ours / count)
    growth = per_row[len(SIZES) - 1] / per_row[0]
    print(f"Time per row at {SIZES[-1]:,} rows is {growth:.2f} times that at {SIZES[0]:,}.")
    print(f"An upload of five strokes takes {small_upload_ms():.2f} ms.")
    met &= growth <= MOST_GROWTH
    print(f"Target ({MOST_TIMES_PANDAS} times pandas, {MOST_MB} MB, linear): {'met' if met else 'MISSED'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
