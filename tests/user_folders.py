"""Moving the user's settings, cache, data and logs to a folder of the tests' own, on every system."""

import sys
from pathlib import Path


def user_folder_variables(home: Path | str) -> dict[str, str]:
    """Return the environment variables that make `platformdirs` put every user folder inside `home`."""
    variables = {}
    for kind in ("CONFIG", "CACHE", "DATA", "STATE"):
        variables[f"XDG_{kind}_HOME"] = str(Path(home, kind.lower()))
    variables["WIN_PD_OVERRIDE_LOCAL_APPDATA"] = str(home)
    if sys.platform == "darwin":  # no other variable moves ~/Library/Logs
        variables["HOME"] = str(home)
    return variables
