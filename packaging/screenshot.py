"""Save a picture of the real window, for the documentation.

python packaging/screenshot.py WORD.png OUT.png --method structural --overlays --candidate 3

The image's folder is listed but not written to, and the user's settings are not used.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("image", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--method", default="")
    parser.add_argument("--overlays", action="store_true", help="switch every layer on")
    parser.add_argument("--candidate", type=int, help="select the Nth kept candidate from the right, from 0")
    parser.add_argument("--stage", help="put the stage of this name under the overlays")
    parser.add_argument("--profile", type=int, default=0, help="show the Nth histogram")
    parser.add_argument("--tab", choices=("method", "layers", "inspector", "accuracy"))
    parser.add_argument("--no-text", action="store_true", help="do not give the method the word's text")
    parser.add_argument("--figure", action="store_true", help="save only the word and its histogram")
    parser.add_argument("--language", choices=("en", "ar"), default="en")
    parser.add_argument("--theme", choices=("light", "dark"), default="light")
    parser.add_argument("--size", type=int, nargs=2, default=(1366, 768))
    return parser.parse_args()


def _shoot(options: argparse.Namespace) -> None:
    from PIL import Image
    from PySide6.QtWidgets import QApplication

    from arabseg_gui.ui.application import Application
    from arabseg_gui.ui.background import threads
    from arabseg_gui.ui.state.settings import Settings

    app = QApplication([])
    settings = Settings(options.language, options.theme, method=options.method, use_text=not options.no_text)
    application = Application(options.image, settings)
    window, session = application.window, application.session

    def settle() -> None:
        calm_since = time.monotonic()
        while time.monotonic() - calm_since < 0.4:
            app.processEvents()
            time.sleep(0.005)
            calm_since = calm_since if threads.idle() else time.monotonic()

    window.resize(*options.size)
    window.reset_layout()
    settle()
    if session.analysis is None or session.analysis.error:
        raise SystemExit(
            session.analysis.error if session.analysis else session.image_error or "nothing was opened"
        )
    trace = session.analysis.trace
    if options.overlays:
        window.action_set["all-layers"].trigger()
        window.show_tab(window.layers)
    if options.candidate is not None:
        kept = sorted((each for each in trace.candidates if each.kept), key=lambda each: -each.points[0][0])
        session.selection.inspect(kept[options.candidate], pin=True)
        window.show_tab(window.inspector)
    if options.stage:
        window.central.filmstrip.setCurrentRow(
            [stage.name for stage in trace.stages].index(options.stage) + 1
        )
    if options.profile:
        window.central.profiles.buttons.button(options.profile).click()
    if options.tab:
        window.show_tab(getattr(window, options.tab))
    settle()
    (window.central.figure if options.figure else window).grab().save(str(options.out))
    window.close()
    with Image.open(options.out) as picture:
        opaque = picture.convert("RGB")
    opaque.save(options.out, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update({f"XDG_{kind}_HOME": home for kind in ("CONFIG", "DATA", "STATE")})
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        _shoot(_arguments())
