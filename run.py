"""Run a command in this checkout's own environment, which is set up on first use. Needs only Python.

python run.py curbtime demo
python run.py pytest
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from ctypes.util import find_library
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if os.name == "nt" else "python"))
EXTRA_FOR = {"pytest": "test", "ruff": "lint", "mypy": "lint", "lint-imports": "lint"}
MOST_TEST_PROCESSES = 4  # each may hold a browser and a worker process
QT_PACKAGES = """
    fonts-dejavu-core libasound2 libdbus-1-3 libegl1 libfontconfig1 libgbm1 libgl1 libglib2.0-0 libgssapi-krb5-2
    libnss3 libxcb-cursor0 libxcb-dri3-0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 libxcb-xkb1 libxcomposite1
    libxdamage1 libxfixes3 libxi6 libxkbcommon-x11-0 libxkbfile1 libxrandr2 libxtst6 libudev1
"""


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036  (this script must explain itself to an older Python)
        sys.exit("Curbtime needs Python 3.11 or later.")
    if not arguments:
        sys.exit(__doc__)
    command = arguments.copy()
    installed = install(EXTRA_FOR.get(command[0], ""))
    if sys.platform == "linux" and ((installed and not qt_loads()) or lacks_x11_cursor()):
        install_qt_libraries()
    variables = {**os.environ, "PATH": os.pathsep.join([str(PROGRAMS), os.environ.get("PATH", "")])}
    if command[0] == "pytest" and not os.environ.get("CI") and not qt_loads():
        say("Qt cannot load, so the window's tests are left out.")
        command += ["-p", "no:pytest-qt", f"--ignore={ROOT / 'tests' / 'gui'}"]
    if arguments == ["pytest"]:  # the whole suite, on every core
        command += ["--numprocesses=auto", f"--maxprocesses={MOST_TEST_PROCESSES}", "--dist=loadfile"]
    program = shutil.which(command[0], path=variables["PATH"]) or sys.exit(f"No such command: {command[0]}")
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the command to answer
    return subprocess.call([program, *command[1:]], env=variables)


def install(extra: str) -> bool:
    """Install Curbtime and an extra, unless that was done since pyproject.toml last changed."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()[:16]
    stamp = ENVIRONMENT / f"installed-{wanted}-{extra}"
    if stamp.exists() or (not extra and any(ENVIRONMENT.glob(f"installed-{wanted}-*"))):
        return False
    say(f"Setting up {ENVIRONMENT}. This takes a few minutes, once.")
    if not shutil.which("pip", path=PROGRAMS) and subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
        sys.exit("Python could not make an environment. On Debian or Ubuntu: sudo apt-get install python3-venv")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pip += [] if sys.dont_write_bytecode else ["--no-compile"]  # quicker: Python compiles what it uses, when it may
    if subprocess.call([*pip, "--editable", f".[{extra}]" if extra else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed. Check the network connection and run the same command again.")
    stamp.touch()
    return True


def qt_loads() -> bool:
    return not subprocess.run([PYTHON, "-c", "import PySide6.QtWebEngineWidgets"], capture_output=True).returncode


def lacks_x11_cursor() -> bool:
    """Qt needs this library to open a window on X11, and many desktops come without it."""
    return "DISPLAY" in os.environ and "WAYLAND_DISPLAY" not in os.environ and not find_library("xcb-cursor")


def install_qt_libraries() -> None:
    """Servers and containers often lack these. Only root can add them."""
    if not shutil.which("apt-get"):
        say("The window needs the system libraries of Qt WebEngine. Install your distribution's qt6-webengine.")
        return
    if os.geteuid() == 0:
        say("Installing the system libraries that Qt needs.")
        subprocess.call(["apt-get", "update", "-qq"], stdout=sys.stderr)
    renamed = subprocess.run(["apt-cache", "show", "libasound2t64"], capture_output=True).stdout
    packages = QT_PACKAGES.replace("libasound2", "libasound2t64" if renamed else "libasound2").split()
    apt = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages]
    if os.geteuid() or subprocess.call(apt, stdout=sys.stderr, env={**os.environ, "DEBIAN_FRONTEND": "noninteractive"}):
        say(f"The window needs some system libraries. Install them with:\n  sudo {' '.join(apt)}")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
