"""Runs the authors' two programs (github.com/vidalt/HGS-TDCARP), which are built elsewhere. POSIX only."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.search.records import Record


def peer_profiles(generator: Path, instance: Path) -> Record:
    with tempfile.TemporaryDirectory() as folder:
        return _generate(generator, instance, Path(folder))


def peer_search(generator: Path, searcher: Path, instance: Path, seconds: int) -> Record:
    """Its best plan within `seconds` of CPU time, not counting the making of its table."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        profiles = _generate(generator, instance, folder)
        table = next(folder.glob("*.tdsp")).name
        _run([str(searcher.resolve()), table, "-t", str(seconds), "-seed", "1", "-sol", "plan.txt"], folder)
        objective, _, total_us, found_us = (folder / "plan.txt").read_text().split()[:4]
    return {
        "objective": float(objective),
        "total_s": int(total_us) / 1e6,
        "found_s": int(found_us) / 1e6,
        "profiles": profiles,
    }


def _generate(generator: Path, instance: Path, folder: Path) -> Record:
    shutil.copy(instance, folder / "instance.dat")
    output, record = _run([str(generator.resolve()), "instance.dat"], folder)
    # Its own figure, the last in a row of LaTeX, leaves out the writing of the file.
    row = [line for line in output.splitlines() if "&" in line][-1]
    return record | {"reported_s": float(row.rsplit("&", 1)[1].strip("\\ "))}


def _run(command: list[str], folder: Path) -> tuple[str, Record]:
    """Memory is sampled, since the peak that the system reports for a child starts from its parent's."""
    log, peak = folder / "output.txt", 0
    with log.open("w") as output, subprocess.Popen(command, cwd=folder, stdout=output) as process:
        watched = psutil.Process(process.pid)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak = max(peak, watched.memory_info().rss)
            time.sleep(0.05)
    _, status, usage = ended
    if status:
        raise RuntimeError(f"{command[0]} failed:\n{log.read_text()[-2000:]}")
    return log.read_text(), {"cpu_s": usage.ru_utime + usage.ru_stime, "peak_mb": peak / 1e6}
