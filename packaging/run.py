"""Set up `.venv`, then run the project. Needs nothing but Python, 3.11 to 3.14.

python3 packaging/run.py [IMAGE | FOLDER]    open the window
python3 packaging/run.py test [PYTEST ARGS]  run the tests, with no display
python3 packaging/run.py lint                ruff, mypy and import-linter
python3 packaging/run.py setup [EXTRA...]    only install, with extras such as `train`

On Windows, write `py` in place of `python3`.
"""

from __future__ import annotations  # so that an old Python gets as far as the message about its version

import ctypes
import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
STAMP = VENV / "arabseg-installed.txt"

WORKING_PYTHONS = "a standard 64-bit Python from 3.11 to 3.14"
EXAMPLE = r"py -3.13 packaging\run.py" if os.name == "nt" else "python3.13 packaging/run.py"
PRINT_BUILD = """
import sysconfig
kind = " free-threaded" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
print(f"{sysconfig.get_python_version()}{kind} on {sysconfig.get_platform()}")
"""

# What Qt's wheels expect of the system, and the Debian package of each.
HEADLESS_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon.so.0": "libxkbcommon0",
}
DISPLAY_LIBRARIES = {
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libX11-xcb.so.1": "libx11-xcb1",
}


def run(*command: str, **variables: str) -> None:
    """Run a command in the checkout, with further environment variables. Exit if it fails."""
    status = subprocess.call(command, cwd=ROOT, env={**os.environ, **variables})
    if status:
        sys.exit(status)


def missing_packages(libraries: dict[str, str]) -> list[str]:
    """List the Debian packages of the libraries that cannot be loaded."""
    missing = []
    for library, package in libraries.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    return missing


def install_from_debian(packages: list[str], why: str) -> None:
    """Install packages if this is root on Debian. Otherwise exit, and print the command to run."""
    command = ["apt-get", "install", "-y", "--no-install-recommends", *packages]
    is_root = sys.platform == "linux" and os.geteuid() == 0
    if not is_root or not shutil.which("apt-get"):
        sys.exit(f"{why} On Debian or Ubuntu, run:\n  sudo apt-get update && sudo {' '.join(command)}")
    run("apt-get", "update")
    run(*command, DEBIAN_FRONTEND="noninteractive")


def ensure_system_libraries(libraries: dict[str, str]) -> None:
    if sys.platform == "linux":
        missing = missing_packages(libraries)
        if missing:
            install_from_debian(missing, "Qt needs system libraries that are not installed.")


def build_of(python: str) -> str:
    """Ask a Python for its version and platform, such as "3.13 on win-amd64". Empty if it does not run."""
    try:
        return subprocess.check_output([python, "-c", PRINT_BUILD], text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def must_start_afresh() -> bool:
    """Tell whether `.venv` is missing or broken, or is left from a failed try with another Python."""
    build = build_of(PYTHON)
    if not build:
        return True
    has_the_project = any(SCRIPTS.glob("arabseg-cli*"))
    return not has_the_project and build != build_of(sys.executable)


def make_venv(*options: str) -> None:
    try:
        import ensurepip  # noqa: F401 (Debian packs it apart from Python)
    except ImportError:
        install_from_debian([f"python3.{sys.version_info.minor}-venv"], "Python cannot make a venv.")
    run(sys.executable, "-m", "venv", *options, str(VENV))


def explain_failure(pip_errors: str) -> str:
    """Say why pip failed, and what to do about it."""
    if "Retrying" in pip_errors:
        return "The packages could not be downloaded. Check the connection, and run this again."
    missing = re.search(r"No matching distribution found for ([\w.-]+)", pip_errors)
    if missing is None:
        return f"The install failed; pip gives the cause above. arabseg-gui works with {WORKING_PYTHONS}."
    return (
        f"pip found no ready-made package (wheel) of {missing[1]} for Python {build_of(PYTHON)}.\n"
        f"arabseg-gui works with {WORKING_PYTHONS}, and 3.13 suits the most computers.\n"
        f"Install that and run this, which makes a new .venv:\n  {EXAMPLE}"
    )


def install_project(extras: list[str]) -> None:
    print("Installing into .venv; the first time takes a minute or two.", file=sys.stderr)
    target = f".[{','.join(extras)}]" if extras else "."
    # Without a wheel, pip would try to compile the package, and fail with an error that names no cause.
    options = ["--quiet", "--disable-pip-version-check", "--only-binary", ":all:"]
    command = [PYTHON, "-m", "pip", "install", *options, "--editable", target]
    pip = subprocess.run(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, errors="replace")
    sys.stderr.write(pip.stderr)
    if pip.returncode:
        sys.exit("\n" + explain_failure(pip.stderr))


def link_by_relative_path() -> None:
    """On Windows, replace the checkout's full path in `.venv` with a relative one.

    pip stores the path as UTF-8, but Python 3.11 and early 3.12 read it in the system's code page.
    They would not find a checkout under a folder with an Arabic name.
    """
    for link in VENV.glob("Lib/site-packages/*arabseg_gui.pth"):
        link.write_text(os.path.relpath(ROOT, link.parent), encoding="ascii")


def read_stamp() -> tuple[str, set[str]]:
    """Return the fingerprint and the extras of the last install that succeeded."""
    words = STAMP.read_text().split() if STAMP.exists() else []
    if not words:
        return "", set()
    return words[0], set(words[1:])


def ensure_environment(extras: list[str]) -> None:
    """Install only when pyproject.toml has changed, the checkout has moved, or an extra is new."""
    fingerprint = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    installed_fingerprint, installed_extras = read_stamp()
    if must_start_afresh():
        make_venv("--clear")
    elif installed_fingerprint == fingerprint and installed_extras.issuperset(extras):
        return
    elif not any(SCRIPTS.glob("pip*")):
        make_venv()
    wanted = sorted(installed_extras.union(extras))
    install_project(wanted)
    link_by_relative_path()
    STAMP.write_text(" ".join([fingerprint, *wanted]))


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before pip can check)
        sys.exit(f"This is Python {sysconfig.get_python_version()}. arabseg-gui needs {WORKING_PYTHONS}.")
    action = arguments[0] if arguments else ""
    rest = arguments[1:]
    if action in ("-h", "--help"):
        print(__doc__)
    elif action == "setup":
        ensure_system_libraries(HEADLESS_LIBRARIES | DISPLAY_LIBRARIES)
        ensure_environment(rest)
    elif action == "test":
        ensure_system_libraries(HEADLESS_LIBRARIES)
        ensure_environment(["test"])
        run(PYTHON, "-m", "pytest", *rest, QT_QPA_PLATFORM="offscreen")
    elif action == "lint":
        ensure_environment(["lint"])
        run(PYTHON, "-m", "ruff", "check", ".")
        run(PYTHON, "-m", "ruff", "format", "--check", ".")
        run(PYTHON, "-m", "mypy")
        run(str(SCRIPTS / "lint-imports"))
    else:
        ensure_system_libraries(HEADLESS_LIBRARIES | DISPLAY_LIBRARIES)
        ensure_environment([])
        return subprocess.call([PYTHON, "-P", "-m", "arabseg_gui.ui.app", *arguments])
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
