"""The folder that holds what Peewit builds on first use."""

import os
import tempfile
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path:
    """`PEEWIT_CACHE`, else the user's cache, else a private folder in the temporary one."""
    user = os.environ.get("XDG_CACHE_HOME") or _home() / ".cache"
    wanted = Path(os.environ.get("PEEWIT_CACHE") or Path(user) / "peewit")
    spare = Path(tempfile.gettempdir()) / f"peewit-{os.getuid()}"
    for folder in (wanted, spare):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError:
            continue
        # Machine code is loaded from here, so a shared place must not be somebody else's.
        if os.access(folder, os.W_OK) and (folder is wanted or folder.stat().st_uid == os.getuid()):
            return folder
    return Path(tempfile.mkdtemp(prefix="peewit-"))


def _home() -> Path:
    try:
        return Path.home()
    except RuntimeError:  # a container's user may have none
        return Path(os.devnull)
