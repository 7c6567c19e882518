"""ZeroMQ's CURVE: each end has a secret key, and knows the other's public one.

The files are ZeroMQ certificates. zmq.auth brings in asyncio, so it is imported only for keys.
"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from onboard.interface.errors import InputError, require

if TYPE_CHECKING:
    from zmq.auth.thread import ThreadAuthenticator

OWNERS = ("onboard", "ground")


def make_keys(folder: Path) -> list[Path]:
    """Write both pairs, which only their owner may read, and say where they are."""
    import zmq.auth

    paths = [folder / f"{owner}.{kind}" for owner in OWNERS for kind in ("key", "key_secret")]
    for path in paths:
        require(not path.exists(), f"{path}: it is already there; choose another folder")
    usual = os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for owner in OWNERS:
            zmq.auth.create_certificates(folder, owner)
    finally:
        os.umask(usual)
    return paths


def require_key(socket: Any, folder: Path) -> "ThreadAuthenticator":
    """Let only the ground's key talk to a socket that is not yet bound."""
    from zmq.auth.thread import ThreadAuthenticator

    socket.curve_publickey, socket.curve_secretkey = _load(folder / "onboard.key_secret")
    socket.curve_server, check = True, _KeyCheck(_load(folder / "ground.key")[0])
    authenticator = ThreadAuthenticator(socket.context)
    authenticator.start()
    authenticator.configure_curve_callback(credentials_provider=check)
    return authenticator


def offer_key(socket: Any, folder: Path) -> None:
    """Give the ground's key to a socket that is not yet connected."""
    socket.curve_publickey, socket.curve_secretkey = _load(folder / "ground.key_secret")
    socket.curve_serverkey = _load(folder / "onboard.key")[0]


class _KeyCheck:
    def __init__(self, admitted: bytes) -> None:
        self._admitted = admitted

    def callback(self, _domain: str, key: bytes) -> bool:
        return key == self._admitted


def _load(path: Path) -> tuple[bytes, bytes]:
    """The public key, and the secret one if the file's name says that it has one."""
    import zmq.auth
    from zmq.utils import z85

    require(path.is_file(), f"{path}: there is no such key; `peewit keys` makes them")
    try:
        public, secret = zmq.auth.load_certificate(path)
        pair = public, (secret or b"") if path.suffix == ".key_secret" else public
        if all(len(z85.decode(key)) == 32 for key in pair):
            return pair
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or str(error)).lower()}") from None
    except Exception:  # its decoder raises whatever a damaged key happens to cause
        pass
    raise InputError(f"{path}: it is not a key that `peewit keys` made")
