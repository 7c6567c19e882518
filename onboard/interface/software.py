"""Which Peewit this is: its release, and a digest of the source that is running."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path

__version__ = "0.2.0"


def software_id(*packages: str) -> str:
    """Such as `peewit 0.2.0+3f9c2a71`. Two builds share it only if these packages are the same."""
    return f"peewit {__version__}+{sources_digest(*packages)[:8]}"


@cache
def flight_software_id() -> str:
    return software_id("onboard")


def sources_digest(*packages: str) -> str:
    """A name that changes whenever any Python file in these packages does."""
    digest = hashlib.sha256()
    for package in packages:
        spec = find_spec(package)
        assert spec and spec.origin
        for path in sorted(Path(spec.origin).parent.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
