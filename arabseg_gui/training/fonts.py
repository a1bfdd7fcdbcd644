"""Finding, and where possible installing, the open-licence fonts that training words are shaped in."""

import io
import os
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from platformdirs import user_cache_path

from arabseg_gui.core.errors import ArabsegError

_DEBIAN_FOLDERS = {
    "fonts-hosny-amiri": ("fonts-hosny-amiri", 2),
    "fonts-sil-lateef": ("lateef", 1),
    "fonts-sil-harmattan": ("harmattan", 3),
    "fonts-sil-scheherazade": ("scheherazade", 2),
    "fonts-sil-alkalami": ("alkalami", 2),
    "fonts-kacst": ("kacst", 1),
    "fonts-arabeyes": ("fonts-arabeyes", 1),
    "fonts-ukij-uyghur": ("fonts-ukij-uyghur", 1),
    "fonts-farsiweb": ("farsiweb", 1),
}
"""For each package: its folder under /usr/share/fonts, and how many times each of its fonts is listed."""

_NPM_FONTS = {
    "aref-ruqaa@5.3.0": 70,
    "noto-nastaliq-urdu@5.3.0": 10,
    "rakkas@5.3.0": 8,
    "playpen-sans-arabic@5.3.0": 30,
    "marhey@5.3.0": 6,
    "mirza@5.3.0": 8,
    "katibeh@5.3.0": 5,
    "lemonada@5.3.0": 4,
    "vibes@5.2.8": 4,
}
"""How many times each font is listed. A font that looks handwritten is listed, and so used, more often."""


_UNLIKE_A_PEN = re.compile(
    "kuf|ukijku|3d|colored|titlel|shado|chechek|ukijes[cn]|tiken|tughra|orqun|salem|granada", re.I
)


def _debian_fonts(folder: str) -> list[Path]:
    return sorted(Path("/usr/share/fonts").glob(f"*/{folder}/*.[ot]tf"))


def _install_debian(packages: list[str]) -> None:
    command = ["apt-get", "install", "-y", *packages]
    is_root = sys.platform == "linux" and os.geteuid() == 0
    if not is_root or not shutil.which("apt-get"):
        raise ArabsegError(
            "training fonts are missing; on Debian run: sudo {command}", command=" ".join(command)
        )
    subprocess.run(["apt-get", "update"], check=True)
    subprocess.run(command, check=True)


def _npm_font(package: str) -> Path:
    """Return the path of a font from npm. It is fetched and converted to TrueType on first use."""
    from fontTools.ttLib import TTFont

    name, _, _version = package.partition("@")
    target = user_cache_path("arabseg-gui", ensure_exists=True) / "fonts" / f"{name}.ttf"
    if target.exists():
        return target
    npm = shutil.which("npm")
    if npm is None:
        raise ArabsegError("npm is needed to fetch the font @fontsource/{package}", package=package)
    target.parent.mkdir(exist_ok=True)
    archive_name = subprocess.check_output(
        [npm, "pack", "-s", f"@fontsource/{package}"], cwd=target.parent, text=True
    )
    with tarfile.open(target.parent / archive_name.strip()) as archive:
        member = archive.extractfile(f"package/files/{name}-arabic-400-normal.woff")
        assert member is not None
        font = TTFont(io.BytesIO(member.read()))
    font.flavor = None  # this makes it plain TrueType, since HarfBuzz cannot read WOFF
    font.save(target)
    return target


def training_fonts() -> list[Path]:
    """List the fonts for training, and install missing ones. A font that should be used more is repeated.

    Styles that do not look like pen strokes, such as Kufi and outlines, are left out.
    """
    missing = [package for package, (folder, _) in _DEBIAN_FOLDERS.items() if not _debian_fonts(folder)]
    if missing:
        _install_debian(missing)
    fonts = []
    for folder, weight in _DEBIAN_FOLDERS.values():
        like_a_pen = [path for path in _debian_fonts(folder) if not _UNLIKE_A_PEN.search(path.stem)]
        fonts += like_a_pen * weight
    for package, weight in _NPM_FONTS.items():
        fonts += [_npm_font(package)] * weight
    return fonts
