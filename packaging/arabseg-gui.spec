# The stand-alone app: `pyinstaller packaging/arabseg-gui.spec` writes dist/arabseg-gui/.
# It is a folder rather than one file, so that Qt's libraries can be replaced, as the LGPL asks.

import shutil
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_dynamic_libs, copy_metadata

root = Path(SPECPATH).parent
icon = str(root / "resources" / "icon.png")

# Methods, formats and commands are imported by name, which the analysis cannot follow.
modules = [
    ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
    for path in (root / "arabseg_gui").rglob("*.py")
    if path.stem != "__main__" and path.parent != root / "arabseg_gui" / "training" / "neural"
]
analysis = Analysis(
    [str(root / "packaging" / "frozen_entry.py")],
    pathex=[str(root)],
    # The app reads qtawesome's icon font, but never imports it. Only one of the two HEIC libraries is installed.
    hiddenimports=[*modules, "qtawesome", "_pi_heif", "_pillow_heif"],
    binaries=collect_dynamic_libs("pypdfium2_raw"),  # PDFium is loaded by its path
    datas=[
        (str(root / "resources"), "arabseg_gui/resources"),
        (str(root / "sample_data"), "arabseg_gui/sample_data"),
        (str(root / "docs"), "arabseg_gui/docs"),
        (str(root / "arabseg_gui/evaluation/report.html.j2"), "arabseg_gui/evaluation"),
        *collect_data_files("fontpkg_noto_sans_arabic"),
        *collect_data_files("qtawesome", includes=["fonts/materialdesignicons6*"]),
        *collect_data_files("pypdfium2"),
        *collect_data_files("pypdfium2_raw", includes=["*.json"]),
        *copy_metadata("arabseg-gui", recursive=True),  # versions for reports, and every licence text
    ],
    excludes=["torch", "onnx", "wordfreq", "tkinter", "matplotlib", "IPython", "pytest", "mypy", "sympy", "lxml"],
)
archive = PYZ(analysis.pure)
programs = [
    EXE(
        archive,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=name == "arabseg-cli",
        icon=None if sys.platform == "linux" else icon,
    )
    for name in ("arabseg-gui", "arabseg-cli")
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="arabseg-gui")

built = Path(DISTPATH) / "arabseg-gui"
for name in ("LICENSE", "NOTICE.md"):
    shutil.copy(root / name, built)
if sys.platform == "linux":
    shutil.copy(root / "packaging" / "arabseg-gui.desktop", built)
    shutil.copy(icon, built / "arabseg-gui.png")
    for licence in ("LGPL-3", "GPL-3"):  # Qt's wheels do not carry these texts
        text = Path("/usr/share/common-licenses") / licence
        if text.exists():
            shutil.copy(text, built / f"{licence}.txt")
if sys.platform == "darwin":
    BUNDLE(folder, name="arabseg-gui.app", icon=icon)
