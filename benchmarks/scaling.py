"""Time and peak memory at ten times the usual sizes. Memory is read from Linux's /proc."""

import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import jobs
import numpy as np

from mcpkg.em import ring_positions
from mcpkg.io import read_patterns

_STATUS = Path("/proc/self/status")
_SLACK = 1.5  # a small job fits in the processor's cache, and a large one does not
_LARGEST_PEAK = 3  # times the matrix


def solve_elements(count: int) -> None:
    jobs.port_impedance(jobs.irregular_positions(count), jobs.CENTRE)


def solve_frequencies(count: int) -> None:
    jobs.port_impedance(ring_positions(6, 0.5), jobs.band(count))


def run_trials(count: int) -> None:
    jobs.bearings(jobs.snapshots(count))


def read_file(folder: Path, frequencies: int) -> None:
    read_patterns([folder / f"{frequencies}.ffd"])


def write_file(folder: Path, frequencies: int) -> None:
    """An HFSS pattern on a 1° grid: 4 MB for each frequency."""
    rng = np.random.default_rng(0)
    with (folder / f"{frequencies}.ffd").open("w", encoding="ascii") as file:
        file.write(f"0 180 181\n0 359 360\nFrequencies {frequencies}\n")
        for index in range(frequencies):
            file.write(f"Frequency {1e9 + 1e7 * index}\n")
            np.savetxt(file, rng.normal(size=(181 * 360, 4)), fmt="%.9e")


def scale() -> bool:
    if not _STATUS.exists():
        print("\nScaling is measured on Linux only.")
        return True
    print("\n| Job | Time (s) | Growth | Job needs | Peak memory (MB) | Growth | Job needs |")
    print("| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for frequencies in (1, 10):
            write_file(folder, frequencies)
        met, peaks = grow("Irregular array, 100 → 1000 elements", solve_elements, 100, needs=(1000, 100))
        met &= grow("Ring, 161 → 1610 frequencies", solve_frequencies, 161)[0]
        met &= grow("MUSIC with simulation, 200 → 2000 trials", run_trials, 200)[0]
        met &= grow("Pattern file, 4 → 40 MB", partial(read_file, folder), 1)[0]
    print()
    for count, peak in zip((100, 1000), peaks, strict=True):
        matrix = 16e-6 * (count * (jobs.UNKNOWNS + 1) // 2) ** 2  # as solved, with the unknowns halved
        print(f"{count} elements peak at {peak / matrix:.2f}× their matrix of {matrix:.0f} MB.")
        met &= peak <= _LARGEST_PEAK * matrix
    return met


def grow(
    name: str, job: Callable[[int], None], size: int, needs: tuple[int, int] = (10, 10)
) -> tuple[bool, tuple[float, ...]]:
    """Whether time and memory grow by no more than the job `needs`, and both peaks."""
    runs = []
    for count in (size, 10 * size):
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
            runs.append(fresh.submit(measure, job, count).result())
    cells, met = [name], True
    times, peaks = zip(*runs, strict=True)
    for (usual, large), needed, spec in zip((times, peaks), needs, (".3g", ".0f"), strict=True):
        within = large / usual <= _SLACK * needed
        growth = f"{large / usual:.1f}×{'' if within else ', MISSED'}"
        cells += [f"{usual:{spec}} → {large:{spec}}", growth, f"{needed}×"]
        met &= within
    print(f"| {' | '.join(cells)} |", flush=True)
    return met, peaks


def measure(job: Callable[[int], None], size: int) -> tuple[float, float]:
    """Seconds, and megabytes above those of the idle process."""
    solve_elements(4)  # loads the libraries
    before, times = megabytes("VmRSS"), []
    while len(times) < 3 and sum(times) < 10:
        start = time.perf_counter()
        job(size)
        times.append(time.perf_counter() - start)
    return min(times), megabytes("VmHWM") - before


def megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", _STATUS.read_text(encoding="utf-8"))[0]) * 1024 / 1e6
