"""What Peewit builds on first use, kept on disk.

An entry that is damaged, as a power cut can leave it, counts as missing, and is built again.
"""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

DIGEST_SIZE = hashlib.sha256().digest_size  # an entry begins with the digest of the rest


def read_cached(name: str) -> bytes | None:
    for folder in _folders_to_read():
        with suppress(OSError):
            whole = (folder / name).read_bytes()
            if hashlib.sha256(content := whole[DIGEST_SIZE:]).digest() == whole[:DIGEST_SIZE]:
                return content
    return None


def write_cached(name: str, content: bytes) -> None:
    """With a disk that is full or read-only, nothing is kept."""
    with suppress(OSError):
        path = cache_folder() / name
        path.parent.mkdir(exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")
        try:
            unfinished.write_bytes(hashlib.sha256(content).digest() + content)
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


@cache
def cache_folder() -> Path:
    """One that can be written to: the user's choice, or else a private, temporary one."""
    if _is_writable(chosen := _chosen_folder()):
        return chosen
    spare = Path(tempfile.gettempdir()) / f"peewit-{os.getuid()}"
    # Machine code is loaded from here, so a shared place must not be somebody else's.
    if _is_writable(spare) and spare.stat().st_uid == os.getuid():
        return spare
    return Path(tempfile.mkdtemp(prefix="peewit-"))


def _chosen_folder() -> Path:
    user = os.environ.get("XDG_CACHE_HOME") or _home() / ".cache"
    return Path(os.environ.get("PEEWIT_CACHE") or Path(user) / "peewit")


def _folders_to_read() -> Iterator[Path]:
    yield _chosen_folder()  # which may have been built beforehand, and be read-only now
    with suppress(OSError):  # a read-only root may have no temporary folder
        yield cache_folder()


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return os.access(folder, os.W_OK)
    return False


def _home() -> Path:
    try:
        return Path.home()
    except RuntimeError:  # a container's user may have none
        return Path(os.devnull)
