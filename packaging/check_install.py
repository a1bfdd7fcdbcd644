"""Install the project into a fresh environment, and use it from outside the checkout.

python packaging/check_install.py          builds a wheel and installs that
python packaging/check_install.py --git    installs HEAD from the checkout's git URL
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SCRIPTS = Path("venv", "Scripts" if os.name == "nt" else "bin")

NAMES = """
import json
from arabseg_gui.methods.registry import METHODS
from arabseg_gui.recognition.letter_classifiers import CLASSIFIERS
print(json.dumps([list(METHODS), CLASSIFIERS]))
"""

# Runs in the new environment: the real entry point, until a sample word is on screen.
WINDOW = """
import importlib.util, sys
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication
from arabseg_gui.core.paths import docs_folder, resource
from arabseg_gui.ui.app import main

assert importlib.util.find_spec("torch") is None
assert "site-packages" in resource().parts and list(resource("translations", "ar").glob("*.po"))
assert "site-packages" in docs_folder().parts and (docs_folder() / "user-guide.md").is_file()
app = QApplication([])

def look():
    from arabseg_gui.ui.application import Application
    word = app.findChild(Application).session.segmentation
    if word is not None and word.cuts:
        fonts = [QFontDatabase.applicationFontFamilies(number) for number in range(16)]
        print("window:", len(word.labels), "letters")
        app.closeAllWindows()
        app.exit(0 if ["Noto Sans Arabic"] in [names[:1] for names in fonts] else 4)

timer = QTimer(interval=500, timeout=look)
timer.start()
QTimer.singleShot(60_000, lambda: app.exit(3))
sys.exit(main([]))
"""


def use(work: Path, program: str, *arguments: str) -> str:
    """Run a program of the new environment, with no display and none of the user's settings."""
    sys.path.append(str(ROOT))
    from tests.user_folders import user_folder_variables

    variables = {**os.environ, **user_folder_variables(work), "QT_QPA_PLATFORM": "offscreen"}
    command = [str(work / SCRIPTS / program), *arguments]
    return subprocess.check_output(command, cwd=work, env=variables, encoding="utf-8")


def install(work: Path, from_git: bool) -> None:
    venv.create(work / "venv", with_pip=True)
    pip = str(work / SCRIPTS / "pip")
    if from_git:
        source = f"git+{ROOT.as_uri()}"
    else:
        subprocess.check_call([pip, "wheel", "--quiet", "--no-deps", str(ROOT)], cwd=work)
        source = str(next(work.glob("*.whl")))
    subprocess.check_call([pip, "install", "--quiet", "--no-compile", source], cwd=work)


def check(work: Path) -> None:
    """Run every method, every letter classifier and the window. Exit if one fails."""
    word = str(next((work / "venv").rglob("synthetic-01.png")))
    methods, classifiers = json.loads(use(work, "python", "-c", NAMES))
    choices = [("--method", name) for name in methods]
    choices += [("--reader", name) for name in classifiers]
    for option, name in choices:
        record = json.loads(use(work, "arabseg-cli", "segment", word, option, name))
        count = len(record["letters"])
        if count < 3:
            sys.exit(f"{option} {name} found only {count} letters in the sample word")
        print(f"{option} {name} found {count} letters")
    use(work, "arabseg-gui", "--version")
    print(use(work, "python", "-c", WINDOW), end="")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        install(Path(folder), from_git="--git" in sys.argv)
        check(Path(folder))
