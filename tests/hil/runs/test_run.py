"""Whole runs through the link."""

import itertools
import json
import os
import re
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import av
import mcap.reader
import numpy as np
import pytest

import hil
from onboard import LinkError
from onboard.interface.messages import Configure
from tests.support.files import INLINE, NO_DEADLINE_MS, PATIENT, columns, rows, summary_of
from tests.support.flight_software import children_of, peak_bytes_of, session_with, wait_until
from tests.support.scenes import fly, scene


def checks_of(summary):
    return {check.name: check.value for check in summary.checks}


def test_separation_meets_its_accuracy_and_leaves_a_whole_folder(tmp_path):
    summary = hil.run("separation", tmp_path, loop=PATIENT)
    errors = checks_of(summary)
    assert (summary.passed, summary.tracked, summary.ambiguous) == (True, 900, 0)
    assert errors["position_error_mm_at_3_to_4_m"] <= 0.5
    assert errors["attitude_error_deg_at_3_to_4_m"] <= 0.01
    assert errors["position_error_mm_at_14_to_15_m"] <= 2
    assert errors["attitude_error_deg_at_14_to_15_m"] <= 0.03

    files = {path.name: path.stat().st_size for path in tmp_path.iterdir()}
    verdicts = {"report.html", "junit.xml", "summary.json"}
    records = {"poses.csv", "frames.csv", "run.mcap", "trace.json"}
    assert set(files) == verdicts | records | {"resolved-scenario.toml"}
    assert sum(files.values()) < 20e6
    assert set(summary_of(tmp_path)["latency_us"]) == {"p50", "p99", "max"}
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("failures") == "0"
    assert columns(tmp_path / "poses.csv", "vz_m_s", "wy_deg_s")[-1] == pytest.approx(
        [0.4, 0.573], abs=0.002
    )
    with (tmp_path / "run.mcap").open("rb") as file:
        topics = Counter(
            channel.topic for _, channel, _ in mcap.reader.make_reader(file).iter_messages()
        )
    plotted = dict.fromkeys(("/pose", "/truth", "/timing"), 900)
    assert topics == {"/to_onboard": 1 + 900, "/from_onboard": 2 * 900} | plotted


@pytest.mark.trial
def test_chibis_m_gives_the_velocity_and_rate_in_100_frames_and_holds_for_20_s(tmp_path):
    summary = hil.replay("chibis-m", tmp_path, loop=PATIENT)
    assert (summary.passed, summary.last_tracked["frame"]) == (True, 599)
    assert checks_of(summary)["velocity_error_m_s"] <= 0.002
    assert checks_of(summary)["rate_error_deg_s"] <= 0.2
    page = (tmp_path / "report.html").read_text()
    assert "It is not flight footage" in page
    assert "-3.01 ± 0.5" in page


@pytest.mark.trial
def test_approach_keeps_its_budget_and_its_poses_keep_within_its_sigmas(tmp_path):
    summary = hil.run("approach", tmp_path, loop=PATIENT)
    assert (summary.passed, summary.tracked) == (True, 2150)
    page = (tmp_path / "report.html").read_text()  # velocity lags as each unannounced burn begins
    assert re.findall(r"overconfident: its errors in (.*?) were", page) == ["velocity"]


@pytest.mark.trial
def test_a_slight_steady_lag_does_not_drive_up_the_velocitys_sigma():
    history = fly(scene("approach", duration_s=60))  # whose speed stays under 0.5 m/s
    assert np.linalg.norm(history["sigma"][20:, 6:9], axis=1).max() < 1


@pytest.mark.parametrize(("error_percent", "said"), [(0, False), (0.5, True)])
def test_the_report_opens_by_saying_if_the_sigmas_were_too_small(error_percent, said, tmp_path):
    changes = {"knowledge.focal_error_percent": error_percent}
    hil.run("separation", tmp_path, duration_s=0.5, changes=changes, loop=INLINE)
    opening = (tmp_path / "report.html").read_text().partition("<h2>Checks")[0]
    assert ("overconfident: its errors in position" in opening) == said


@pytest.mark.parametrize(
    "seed", [2, *(pytest.param(k, marks=pytest.mark.trial) for k in (3, 4, 5))]
)
def test_chibis_m_gives_its_velocity_from_the_video_alone_with_other_noise(seed, tmp_path):
    files, out = (
        hil.render("chibis-m", tmp_path, seed=seed, duration_s=10 / 3),
        tmp_path / "out.csv",
    )
    hil.track(files["video"], out, camera=files["camera"], target=files["target"])
    for names, limit in (("v{}_m_s", 0.002), ("w{}_deg_s", 0.2)):
        ours, true = (
            columns(each, *map(names.format, "xyz"))[99] for each in (out, files["truth"])
        )
        assert ours == pytest.approx(true, abs=limit)


@pytest.mark.parametrize("name", ["tumble", "eclipse"])
@pytest.mark.trial
def test_the_other_bundled_scenarios_lose_the_target_and_find_it_again(name, tmp_path):
    assert hil.run(name, tmp_path, loop=PATIENT).passed
    spells = [
        status
        for status, _ in itertools.groupby(row["status"] for row in rows(tmp_path / "poses.csv"))
    ]
    assert (spells[0], spells[-1]) == ("tracking", "tracking")
    assert "coasting" in spells


@pytest.mark.trial
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_separation_stays_locked_to_40_m(seed):
    history, paper = (fly(scene(seed=seed, duration_s=100), method=m) for m in ("default", "paper"))
    for name, each in (("default", history), ("paper", paper)):
        range_m, lost = each.true_range_m, ~each["tracking"]
        print(
            f"{name}: first miss at {range_m[lost][:1]} m, last lock at {range_m[~lost][-1]:.1f} m"
        )
    assert history.true_range_m[-1] > 40
    assert (history["tracking"] & ~history["ambiguous"])[history.true_range_m <= 40].all()
    assert history["sigma"][history.true_range_m <= 40, :3].max() < 0.02  # as its errors are 0.3 mm


@pytest.mark.parametrize("name", ["tumble", pytest.param("smear", marks=pytest.mark.trial)])
def test_the_seed_alone_decides_the_output(name, tmp_path):
    first, again, other = (
        hil.run(name, tmp_path, seed=seed, duration_s=0.5, loop=hil.Loop(link)).output_sha256
        for seed, link in ((7, "zmq"), (7, "inline"), (8, "inline"))
    )
    assert first == again != other


def test_the_realtime_clock_accounts_for_every_frame_and_splits_its_latency(clip, tmp_path):
    loop = hil.Loop(clock="realtime", deadline_ms=NO_DEADLINE_MS)
    files = {"camera": clip["camera"], "target": clip["target"]}
    summary = hil.replay(clip["video"], tmp_path, fps=3000, loop=loop, **files)
    table = rows(tmp_path / "poses.csv")
    assert [int(row["frame"]) for row in table] == list(range(30))
    assert summary.deadline_misses == summary.dropped == sum(row["status"] == "" for row in table)
    assert table[-1]["status"] == "tracking"
    assert summary.latency_us["max"] >= summary.latency_parts_us["processing"]["max"] > 0


def test_the_overlay_marks_every_frame(tmp_path):
    loop = hil.Loop("inline", overlay=tmp_path / "seen.mp4")
    hil.run("separation", tmp_path / "a", duration_s=0.5, loop=loop)
    with av.open(tmp_path / "seen.mp4") as video:
        pictures = [frame.to_ndarray(format="rgb24") for frame in video.decode()]
    assert len(pictures) == 15
    assert np.ptp(pictures[-1][30:], axis=2).max() > 50  # coloured marks on a grey frame


@pytest.fixture
def running(tmp_path):
    """A long run that has begun, and its onboard process's id."""
    command = [sys.executable, "-m", "hil", "run", "separation", "--duration-s=3000", "--out=."]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as harness:
        try:
            wait_until(
                lambda: (tmp_path / "poses.csv").exists() and len(rows(tmp_path / "poses.csv")) > 5
            )
            yield harness, children_of(harness.pid)[0]
        finally:
            harness.kill()


def test_a_dead_onboard_process_ends_the_run_with_its_results_kept(running, tmp_path):
    harness, onboard = running
    os.kill(onboard, signal.SIGKILL)
    assert harness.wait(120) == 2
    assert harness.stderr.read().endswith("peewit: the onboard process was killed by signal 9\n")
    summary = summary_of(tmp_path)
    assert not summary["passed"]
    assert summary["frames"] == len(rows(tmp_path / "poses.csv")) > 5


@pytest.mark.parametrize(
    "how", [pytest.param(signal.SIGTERM, marks=pytest.mark.trial), signal.SIGKILL]
)
def test_the_onboard_process_never_outlives_the_harness(how, running, tmp_path):
    def ended():
        try:
            return Path(f"/proc/{onboard}/stat").read_text().split(") ")[1][0] == "Z"
        except (FileNotFoundError, ProcessLookupError):
            return True

    harness, onboard = running
    harness.send_signal(how)
    harness.wait(120)
    wait_until(ended)
    assert how == signal.SIGKILL or summary_of(tmp_path)["error"] == "it was interrupted"


def test_nobody_at_the_url_is_an_error_not_a_hang(monkeypatch, tmp_path):
    monkeypatch.setattr("hil.loop.channel.SILENCE_S", 0.2)
    with pytest.raises(LinkError, match="no flight softw"), session_with(f"ipc://{tmp_path}/x"):
        pass


def test_the_onboard_process_stays_under_200_mb():
    separation = scene()
    with session_with("zmq") as session:
        session.configure(Configure(separation.camera, separation.target))
        assert peak_bytes_of(children_of(os.getpid())[-1]) < 200e6


def test_json_is_printed_alone(peewit):
    done = peewit("run", "separation", "--duration-s=0.2", "--json")
    assert (done.returncode, json.loads(done.stdout)["frames"]) == (1, 6)  # it never reaches 14 m
