"""Run Windows' Python on this checkout under Wine, which is set up on first use. For x86-64 Linux.

python3 tools/wine.py tools/trial.py
python3 tools/wine.py -m curbtime solve kotka --out plan

It needs micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32. It keeps about 2 GB, with the compiled
engine, in the folder that CURBTIME_WINE names, or else in ~/.cache/curbtime-wine.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = Path(os.environ.get("CURBTIME_WINE") or Path.home() / ".cache" / "curbtime-wine").resolve()
PREFIX, PYTHON, LIBRARIES = HOME / "prefix", HOME / "python", HOME / "libraries"
VERSION = "3.11"
COMPILER = "x86_64-w64-mingw32-gcc"
WINDOW_ONLY = ("PySide6", "QtAwesome", "shiboken6")  # Qt does not load under Wine 8
ONLY_ON_WINDOWS = ("colorama",)  # pip judges a dependency's platform by the system that it runs on
# Libraries written in Rust draw their random numbers from this function, which Wine 8 lacks.
PROCESS_PRNG = """
unsigned char SystemFunction036(void *buffer, unsigned long size);
__declspec(dllexport) int ProcessPrng(void *buffer, unsigned long long size) { return SystemFunction036(buffer, size); }
"""


def main(arguments: list[str]) -> int:
    if not arguments:
        sys.exit(__doc__)
    if missing := [name for name in ("wine", "micromamba", COMPILER) if not shutil.which(name)]:
        sys.exit(f"Not installed: {', '.join(missing)}.\n\n{__doc__}")
    HOME.mkdir(parents=True, exist_ok=True)
    if not (HOME / "ready").exists():
        set_up_windows()
        (HOME / "ready").touch()
    install_libraries()
    return run(["wine", str(PYTHON / "python.exe"), *arguments])


def run(command: list[str]) -> int:
    """Its output comes through a pipe, since under Wine Python cannot start if that is a file."""
    with subprocess.Popen(command, env=variables(), stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        while printed := process.stdout.read1():
            sys.stdout.buffer.write(printed)
            sys.stdout.flush()
    return process.returncode


def set_up_windows() -> None:
    conda = ["micromamba", "create", "--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
    subprocess.check_call([*conda, "--platform", "win-64", "--prefix", PYTHON, f"python={VERSION}"])
    (PYTHON / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)  # Wine cannot answer it, and Python does without
    library = [COMPILER, "-shared", "-o", PYTHON / "bcryptprimitives.dll", "-x", "c", "-", "-ladvapi32"]
    subprocess.run(library, input=PROCESS_PRNG, text=True, check=True)
    subprocess.check_call(["wine", "winecfg", "-v", "win10"], env=variables())


def install_libraries() -> None:
    """Windows' wheels of the dependencies, unless these very ones are there."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = sorted(name for name in project["dependencies"] if not name.startswith(WINDOW_ONLY))
    wanted += ONLY_ON_WINDOWS
    stamp = LIBRARIES / f"installed-{hashlib.sha256(str(wanted).encode()).hexdigest()[:16]}"
    if stamp.exists():
        return
    shutil.rmtree(LIBRARIES, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--only-binary=:all:"]
    subprocess.check_call([*pip, "--platform=win_amd64", f"--python-version={VERSION}", "--target", LIBRARIES, *wanted])
    stamp.touch()


def variables() -> dict[str, str]:
    return os.environ | {
        "LC_ALL": "C.UTF-8",  # how Wine reads Linux's file names; Windows' own code page stays 1252
        "WINEPREFIX": str(PREFIX),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",  # Python's own C library, and no offer of .NET or a browser
        "WINEPATH": on_windows(PYTHON, PYTHON / "Library" / "bin"),
        "PYTHONPATH": on_windows(ROOT, LIBRARIES),
        "CURBTIME_CACHE": on_windows(HOME / "cache"),
    }


def on_windows(*paths: Path) -> str:
    return ";".join("Z:" + str(path).replace("/", "\\") for path in paths)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
