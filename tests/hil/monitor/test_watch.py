"""`peewit watch`, against a module in another process."""

import csv
import json
import os
import select
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import cv2
import numpy as np
import pytest

import hil
from hil.formats.results.watch import WatchFolder
from hil.monitor.contact import Contact
from hil.monitor.report import write_report
from hil.monitor.snapshot import width_px
from hil.monitor.watcher import Watcher
from onboard import InputError, LinkError
from onboard.interface.messages import FOUND, Hello, Pose
from onboard.interface.telemetry import Poll, Timing, Watch
from onboard.link.codec import decode, encode
from onboard.link.zeromq.ends import GroundEnd
from onboard.link.zeromq.keys import make_keys
from tests.support.cables import Cable, SerialCable
from tests.support.flight_software import serving, started, wait_until
from tests.support.impostor import impostor
from tests.support.scenes import scene

POSE = Pose(0, 0.0, "tracking", position_m=(0, 0, 3.0), quaternion=(1.0, 0, 0, 0), rms_px=0.1)


def rows(path):
    """Those that are whole, of a table that may be growing."""
    text = path.read_text() if path.exists() else ""
    return list(csv.DictReader(text[: text.rfind("\n") + 1].splitlines()))


def events(folder, kind):
    return [row["detail"] for row in rows(folder / "events.csv") if row["event"] == kind]


def wait_for_poses(folder, more=5):
    def tracked():
        return sum(row["status"] == "tracking" for row in rows(folder / "poses.csv"))

    enough = tracked() + more
    wait_until(lambda: tracked() >= enough)


@contextmanager
def running(*command, **options):
    with subprocess.Popen(map(str, command), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def watching(url, folder, files, *options, **streams):
    setup = "--camera", files["camera"], "--target", files["target"]
    command = sys.executable, "-m", "hil", "watch", "--link", url, "--out", folder, *setup, *options
    return running(*command, **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE} | streams)


def ffmpeg(video, *options, to="-"):
    raw = "-f", "rawvideo", "-pix_fmt", "gray", "-y", to
    command = "ffmpeg", "-nostdin", "-v", "error", "-re", *options, "-i", video, *raw
    return running(*command, stdout=subprocess.PIPE)


@contextmanager
def module(clip, **link):
    """It is piped the clip over and over."""
    with (
        ffmpeg(clip["video"], "-stream_loop", "-1") as camera,
        started("--no-realtime", "--capture=-", "--rate-hz=30", stdin=camera.stdout, **link) as it,
    ):
        yield it


def test_in_a_terminal_it_shows_the_pose_and_saves_a_snapshot_when_a_key_is_pressed(clip, tmp_path):
    def shows(text):
        while select.select([keyboard], [], [], 0)[0]:
            screen.extend(os.read(keyboard, 1 << 16))
        return text.encode() in screen

    (keyboard, terminal), screen = os.openpty(), bytearray()
    streams = {"stdin": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    owning = {"start_new_session": True, "preexec_fn": lambda: open(os.ttyname(0)).close()}  # noqa: PTH123
    with (
        module(clip) as (_, url),
        watching(url, tmp_path, clip, "--json", **streams, **owning) as watch,
    ):
        wait_until(lambda: shows("tracking") and shows("from exposure to pose"))
        wait_until(lambda: shows(" Hz") and shows("GREY"))  # these may come after the first pose
        os.write(keyboard, b"s")
        wait_until(lambda: shows("snapshot-0001.png"))
        os.write(keyboard, b"q")
        wait_until(lambda: shows("") and watch.poll() is not None)
        summary = json.loads(watch.stdout.read())
    for each in (keyboard, terminal):
        os.close(each)
    assert all(word in screen for word in (b"Position", b"Angular rate", b" Hz", b"GREY"))
    assert (watch.returncode, summary["snapshots"]) == (0, 1)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert summary["poses"] == len(rows(tmp_path / "poses.csv")) >= summary["tracked"] > 0
    raw, marked = (cv2.imread(tmp_path / f"snapshot-0001{end}.png", -1) for end in ("-raw", ""))
    video = cv2.VideoCapture(clip["video"])
    assert any(np.array_equal(raw, video.read()[1][..., 0]) for _ in range(30))
    assert (marked[26:480, :, 1] != raw[26:]).any()
    page = (tmp_path / "report.html").read_text()
    assert ("Position, m" in page, "PASS" in page.partition("<img")[0]) == (True, False)


@pytest.mark.trial
def test_tumble_piped_by_ffmpeg_at_its_own_rate_is_tracked_and_recorded(tmp_path):
    files, out = hil.render("tumble", tmp_path / "clip"), tmp_path / "watch"
    reading, writing = os.pipe()
    with (
        started("--capture=-", "--rate-hz=30", stdin=reading) as (_, url),
        watching(url, out, files, "--snapshot-every-s=60") as watch,
    ):
        wait_until(lambda: any("calibration" not in each for each in events(out, "camera")))
        with ffmpeg(files["video"], to=f"/proc/{os.getpid()}/fd/{writing}") as camera:
            camera.wait(300)
        wait_until(lambda: rows(out / "poses.csv")[-1]["status"] == "coasting")
        watch.send_signal(signal.SIGINT)
        assert watch.wait(120) == 0
    truths = rows(files["truth"])
    tracked = [row for row in rows(out / "poses.csv") if row["status"] == "tracking"]
    misses_m = [
        np.linalg.norm(
            [float(row[k]) - float(truths[int(row["frame"])][k]) for k in ("x_m", "y_m", "z_m")]
        )
        for row in tracked
        if row["ambiguous"] == "0"
    ]
    summary = json.loads((out / "summary.json").read_text())
    print(len(tracked), np.sqrt(np.mean(np.square(misses_m))), max(misses_m), summary)
    passed_over = summary["counters"].get("superseded", 0)
    assert len(tracked) + passed_over >= 0.88 * len(truths)  # the scenario's own budget
    assert np.sqrt(np.mean(np.square(misses_m))) < 0.001
    assert (out / "snapshot.png").exists()


@pytest.mark.trial
@pytest.mark.parametrize("serial", [False, True], ids=["zeromq", "serial"])
def test_it_survives_a_cut_link_and_the_restart_of_either_end(serial, clip, tmp_path):
    out = tmp_path / "watch"
    with ExitStack() as stack, ExitStack() as first:
        cable = stack.enter_context(SerialCable(tmp_path)) if serial else None
        _, url = first.enter_context(module(clip, **{"link": cable.ends[0]} if serial else {}))
        cable = cable or stack.enter_context(Cable(url))
        address = cable.ends[1] if serial else cable.url
        with watching(address, out, clip):
            wait_for_poses(out)
            cable.cut()
            wait_until(lambda: events(out, "silence"))
            cable.mend()
            wait_for_poses(out, 40)
            first.close()
            if serial:  # a pseudo-terminal stays exclusive after a kill, unlike a port
                cable.cut()
                cable.mend()
            stack.enter_context(module(clip, link=url))
            wait_until(lambda: events(out, "restart"))
            wait_for_poses(out)
        if serial:
            cable.cut()
            cable.mend()
        before = rows(out / "poses.csv")
        with watching(address, out, clip, "--snapshot-every-s=100") as watch:
            wait_for_poses(out)
            wait_until(lambda: events(out, "snapshot"))
            watch.terminate()
            assert watch.wait(120) == 0
    after, summary = rows(out / "poses.csv"), json.loads((out / "summary.json").read_text())
    assert after[: len(before)] == before
    assert (summary["poses"], summary["restarts"]) == (len(after), 1)
    assert np.diff([float(row["watch_s"]) for row in after]).min() >= 0


def test_a_watcher_takes_nothing_from_the_peer_whose_session_it_is():
    def numbers(link, *messages):
        for message in messages:
            link.send(encode(message))
        return [decode(link.wait(120) and link.receive()[0])[1] for _ in messages]

    with serving() as url, GroundEnd(url) as bench, GroundEnd(url) as watcher:
        assert numbers(bench, Hello("bench", lockstep=True), Poll()) == [1, 2]
        assert numbers(watcher, Watch(), Watch()) == [0, 0]
        assert numbers(bench, Poll()) == [3]


def test_a_folder_carries_on_after_its_last_whole_row(tmp_path):
    for count, tail in enumerate((b"1,0.1,trac", bytes(4096), b""), 1):
        with WatchFolder(tmp_path) as folder:
            folder.add_event("started", "")
            folder.add_pose(POSE, Timing(0, 1000, age_ns=2_000_000))
            summary = write_report(folder, "a link", None)
        assert (summary.poses, summary.tracked, summary.latency_us["max"]) == (count, count, 2000)
        for name in ("poses.csv", "events.csv"):
            with (tmp_path / name).open("ab") as file:
                file.write(tail)


def test_edges_are_counted_unless_the_table_was_begun_without_them(tmp_path):
    for name in ("new", "older"):
        with WatchFolder(tmp_path / name):
            table = tmp_path / name / "poses.csv"
        if name == "older":
            table.write_text(table.read_text().replace(",edges", ""))
        with WatchFolder(tmp_path / name) as folder:
            folder.add_pose(replace(POSE, edge_view=0, edges=bytes([FOUND] * 40)), None)
        [row] = rows(table)
        assert (row["z_m"], row.get("edges")) == ("3", "40" if name == "new" else None)


def test_nothing_is_replaced_by_a_watch_or_in_one(tmp_path):
    with WatchFolder(tmp_path / "watch"), pytest.raises(InputError, match="another watch"):
        WatchFolder(tmp_path / "watch")
    with pytest.raises(InputError, match="holds a watch"):
        hil.run("separation", tmp_path / "watch")
    for name, reason in {"poses.csv": "other results", "events.csv": "not as Peewit wrote"}.items():
        (tmp_path / name).write_text("mine")
        with pytest.raises(InputError, match=reason):
            WatchFolder(tmp_path)
        assert (tmp_path / name).read_text() == "mine"


def test_a_module_that_never_answers_or_cannot_be_watched_is_an_error(tmp_path):
    with impostor(Overview=lambda _: []) as url, pytest.raises(LinkError, match="has answered"):
        hil.watch(url, tmp_path, duration_s=0.05)
    refusal = [("Refusal", {"reason": "a message is of the unknown type 'Watch'"})]
    with impostor(Overview=lambda _: refusal) as url, pytest.raises(LinkError, match="upgrade it"):
        hil.watch(url, tmp_path)
    assert "Received 0 poses" in (tmp_path / "report.html").read_text()


def test_a_watch_that_is_turned_away_for_want_of_keys_never_blocks(tmp_path):
    make_keys(tmp_path)
    with serving(keys=tmp_path) as url, Contact(url, None) as contact:
        contact._link._socket.sndtimeo = -1  # so that a send which could block would hang the test
        wait_until(lambda: contact.receive(0) or contact._link.is_congested)
        contact._asked_at_s = 0
        assert (contact.receive(0), contact.is_silent) == (None, True)


def test_a_target_that_another_program_changes_is_an_event(tmp_path):
    setup, said = scene().setup, []
    with serving() as url, Contact(url, None) as contact, WatchFolder(tmp_path) as folder:
        watcher = Watcher(contact, folder, setup, said.append)
        wait_until(lambda: watcher.step(0.01) or (watcher.overview and watcher.overview.setup_crc))
        assert not events(tmp_path, "notice")
        with GroundEnd(url) as other:
            other.send(encode(scene("chibis-m").setup))
            wait_until(lambda: watcher.step(0.01) or events(tmp_path, "notice"))
    assert "another program has changed" in said[-1]


@pytest.mark.parametrize("sigma_px", [0.9, 1.5, 3.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_spots_width_is_its_full_width_at_half_maximum(sigma_px, sign):
    y, x = np.mgrid[-12:13, -12:13]
    spot = 120 + sign * 100 * np.exp(-((x - 0.3) ** 2 + (y + 0.2) ** 2) / (2 * sigma_px**2))
    assert width_px(spot.astype(np.uint8)) == pytest.approx(2.355 * sigma_px, rel=0.06)
