"""The cache, after a power cut and on a read-only disk."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from groundsim.numerics.machine_code import cached_dispatcher
from hil.sources.video import cached_video
from onboard.interface import cache
from onboard.interface.cache import cache_folder, read_cached, write_cached
from onboard.interface.messages import Ready
from onboard.interface.software import sources_digest
from onboard.interface.telemetry import Poll
from onboard.kernels.vector import clamp
from onboard.link.codec import encode
from onboard.link.zeromq.ends import GroundEnd
from onboard.runtime.store import Store
from onboard.runtime.warm import warm
from tests.support.flight_software import answer, started
from tests.support.flights import mission
from tests.support.scenes import scene

DAMAGES = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut short": lambda path: os.truncate(path, path.stat().st_size // 2),
    "left with a hole": lambda path: path.write_bytes(with_a_hole(path.read_bytes())),
    "removed": Path.unlink,
}


def with_a_hole(data):
    third = len(data) // 3
    return data[:third] + bytes(third) + data[2 * third :]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PEEWIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(cache, "cache_folder", cache_folder.__wrapped__)
    return tmp_path / "cache"


def test_a_cache_folder_that_cannot_be_made_gives_way_to_a_private_one(folder):
    folder.touch()
    spare = cache.cache_folder()
    assert spare.parent == folder.parent
    assert spare.stat().st_mode & 0o777 == 0o700


def test_machine_code_that_is_damaged_in_any_way_is_compiled_again_once(folder):
    def is_compiled():
        compiled = []
        assert cached_dispatcher(clamp, lambda: compiled.append(True))(3.0, 0.0, 2.0) == 2.0
        return bool(compiled)

    assert [is_compiled(), is_compiled()] == [True, False]
    for damage in DAMAGES.values():
        damage(*folder.rglob("*.code"))
        assert [is_compiled(), is_compiled()] == [True, False]


def test_a_video_that_is_damaged_is_rendered_again(tmp_path):
    scenario = scene("chibis-m", duration_s=0.1)
    size = (path := cached_video(scenario, tmp_path)).stat().st_size
    for damage in (DAMAGES["cut short"], DAMAGES["emptied"]):
        damage(path)
        path = cached_video(scenario, tmp_path)
        assert path.stat().st_size == size


def test_a_read_only_cache_is_used_and_what_it_lacks_is_kept_elsewhere(folder, monkeypatch):
    write_cached("kernels/built", b"beforehand")
    monkeypatch.setattr("os.access", lambda path, _: path != folder)
    write_cached("kernels/lacking", b"later")
    assert [read_cached(f"kernels/{name}") for name in ("built", "lacking")] == [
        b"beforehand",
        b"later",
    ]
    assert [path.name for path in folder.glob("*/*")] == ["built"]


@pytest.fixture
def board(tmp_path):
    """A folder with all that the flight program writes: its cache and its state."""
    warm()
    [built] = cache_folder().glob(f"onboard-*-{sources_digest('onboard')}")
    unused = shutil.ignore_patterns("*.points:*", "*.o-zig*", "tests.*")
    shutil.copytree(built, tmp_path / "cache" / built.name, ignore=unused)
    Store(tmp_path / "state").save([scene().setup, mission().equipment])
    return tmp_path


def start(board, **more):
    """Its counters once it has been set up again, and what it has said."""
    environment = os.environ | {"PEEWIT_CACHE": str(board / "cache")}
    with (
        started("--state", board / "state", env=environment, **more) as (process, url),
        GroundEnd(url) as link,
    ):
        for message in (scene().setup, mission().equipment):
            link.send(encode(message))
            assert answer(link, 600) == Ready()
        link.send(encode(Poll()))
        counters = answer(link).counters
        process.terminate()
        assert process.wait(60) == 0
        return counters, process.stderr.read()


@pytest.mark.trial
def test_it_starts_whichever_of_its_files_is_damaged_and_mends_that_one(board):
    files = sorted(path for path in board.rglob("*") if path.is_file())
    print(len(files), "files")
    for path, damage in zip(files, [*DAMAGES.values()] * len(files), strict=False):
        is_cached = path.is_relative_to(board / "cache")
        for each in [damage] if is_cached else DAMAGES.values():
            each(path)
            counters, said = start(board)
            # Machine code is made again from its text, which alone takes long enough to announce.
            assert (counters.restarts, "Compiling" in said) == (is_cached, False)
    for path in (board / "cache").rglob("*:begin_frame*"):
        DAMAGES["cut short"](path)
    assert "Compiling" in start(board)[1]
    (board / "state/orders.new").write_bytes(b"cut off in a save")
    counters, said = start(board)
    assert (counters.restarts, "Compiling" in said) == (1, False)


@pytest.mark.trial
def test_on_a_read_only_root_it_resumes_with_no_compiling(board):
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("this machine allows no mount namespace")
    folders = f"{board} /tmp /var/tmp $PWD"
    mounts = (
        f"for each in {folders}; do mount --rbind $each $each; mount -o remount,bind,ro $each; done"
    )
    counters, said = start(
        board, within=["unshare", "-rm", "sh", "-ec", f'{mounts}; exec "$@"', "-"]
    )
    assert (counters.restarts, counters.failed_saves) == (1, 2)
    assert "Compiling" not in said
    assert "nothing will be saved" in said
