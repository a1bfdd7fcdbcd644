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


def check(work: Path, from_git: bool) -> None:
    venv.create(work / "venv", with_pip=True)
    scripts = work / "venv" / ("Scripts" if os.name == "nt" else "bin")
    homes = {f"XDG_{kind}_HOME": str(work / kind.lower()) for kind in ("CONFIG", "CACHE", "DATA", "STATE")}

    def run(program: str, *arguments: str) -> str:
        own = {} if program == "pip" else {**homes, "QT_QPA_PLATFORM": "offscreen"}
        command = [str(scripts / program), *arguments]
        return subprocess.check_output(command, cwd=work, env={**os.environ, **own}, encoding="utf-8")

    if not from_git:
        run("pip", "wheel", "--quiet", "--no-deps", str(ROOT))
    source = f"git+{ROOT.as_uri()}" if from_git else str(next(work.glob("*.whl")))
    run("pip", "install", "--quiet", "--no-compile", source)
    word = str(next((work / "venv").rglob("synthetic-01.png")))
    methods, classifiers = json.loads(run("python", "-c", NAMES))
    for options in [["--method", name] for name in methods] + [["--reader", name] for name in classifiers]:
        letters = json.loads(run("arabseg-cli", "segment", word, *options))["letters"]
        if len(letters) < 3:
            sys.exit(f"{' '.join(options)} found only {len(letters)} letters in the sample word")
        print(*options, f"found {len(letters)} letters")
    run("arabseg-gui", "--version")
    print(run("python", "-c", WINDOW), end="")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(Path(folder), "--git" in sys.argv)
