import os
from pathlib import Path

import platformdirs
import pytest
from hypothesis import settings

from tests.user_folders import user_folder_variables

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def hide_real_user_folders(tmp_path_factory):
    """Keep the whole run away from the user's own settings, cache, data and logs, or else stop it."""
    home = tmp_path_factory.mktemp("user")
    os.environ.update(user_folder_variables(home))
    folders = platformdirs.PlatformDirs("arabseg-gui", appauthor=False)
    used = (folders.user_config_path, folders.user_cache_path, folders.user_data_path, folders.user_log_path)
    for path in used:
        if not path.is_relative_to(home):
            pytest.exit(f"The tests would change your own files in {path}. Upgrade platformdirs.")


@pytest.fixture(autouse=True)
def own_user_folders(tmp_path_factory, monkeypatch):
    """Give each test empty user folders."""
    home = tmp_path_factory.mktemp("user")
    for name, value in user_folder_variables(home).items():
        monkeypatch.setenv(name, value)


@pytest.fixture(scope="session")
def shared():
    """Find the reference material (real words, schemas), which is kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return folder
