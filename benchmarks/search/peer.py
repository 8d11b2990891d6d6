"""Runs the authors' two programs (github.com/vidalt/HGS-TDCARP), which are built elsewhere. POSIX only."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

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
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command[0]} failed:\n{output[-2000:]}")
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return output, {"user_s": usage.ru_utime, "cpu_s": usage.ru_utime + usage.ru_stime, "peak_mb": peak_mb}
