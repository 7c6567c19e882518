"""A command replaces its own output, and nothing else."""

import os
from datetime import UTC, datetime
from pathlib import Path

import cv2
import numpy as np
import pytest
from matplotlib.figure import Figure

import hil
from hil.formats.attitude.aem import write_aem
from hil.formats.attitude.program import write_program
from hil.formats.files.guard import check_outputs
from hil.formats.footage.writer import VideoWriter
from hil.formats.recording.writer import Recorder
from hil.formats.results.commands import CommandsWriter
from hil.formats.results.figure import write_figure
from hil.formats.results.geojson import write_geojson
from hil.formats.results.poses import PosesWriter
from onboard import InputError
from onboard.interface.program import Knot, Program, Step
from tests.support.videos import write_frames

EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
NOISE = np.random.default_rng(0).integers(0, 256, (3, 160, 160), "u1")


def video(path):
    with VideoWriter(path, 30, crf=0, preset="ultrafast") as writer:
        for frame, pixels in enumerate(NOISE):
            writer.write(pixels, frame / 30)


WRITERS = {
    "poses.csv": lambda path: PosesWriter(path).__exit__(),
    "pose.txt": lambda path: PosesWriter(path, ["rejected"]).__exit__(),
    "commands.csv": lambda path: CommandsWriter(path).__exit__(),
    "run.mcap": lambda path: Recorder(path, 30, False).__exit__(),
    "a.toml": lambda path: write_program(path, Program((Step("hold", 0, 1),)), EPOCH),
    "a.aem": lambda path: write_aem(path, [Knot(0, (1, 0, 0, 0), (0, 0, 0))], EPOCH),
    "a.geojson": lambda path: write_geojson(path, [], []),
    **{f"a.{kind}": lambda path: write_figure(path, Figure()) for kind in ("png", "svg", "pdf")},
    **{f"a.{kind}": video for kind in ("mp4", "mkv", "mov", "avi")},
}
FOREIGN = {
    "poses.csv": lambda path: path.write_text("frame,t_s,status\n0,0,mine\n"),
    "notes.txt": lambda path: path.write_text("Compare with the file Written by Peewit\n"),
    "a.json": lambda path: path.write_text('{"name": "Peewit"}'),
    "a.aem": lambda path: path.write_text("CCSDS_AEM_VERS = 2.0\nORIGINATOR = KIAM\n"),
    "a.png": lambda path: Figure().savefig(path),
    "a.mp4": lambda path: write_frames(path, NOISE),
    "separation.toml": lambda path: hil.new("separation", path.parent),  # the user's, to edit
}


@pytest.mark.parametrize("name", WRITERS)
def test_its_own_output_may_be_replaced_until_that_holds_something_else(name, tmp_path):
    WRITERS[name](path := tmp_path / name)
    check_outputs([], [path])
    path.write_bytes(b"mine")
    with pytest.raises(InputError, match="did not write it"):
        check_outputs([], [path])


@pytest.mark.parametrize("name", FOREIGN)
def test_another_file_of_the_same_kind_is_refused(name, tmp_path):
    FOREIGN[name](tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: .*did not write it"):
        check_outputs([], [tmp_path / name])


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_refused_under_any_of_its_names(link, tmp_path):
    video(tmp_path / "a.mp4")
    link(tmp_path / "b.mp4", tmp_path / "a.mp4")
    with pytest.raises(InputError, match="it is an input"):
        check_outputs([tmp_path / "a.mp4"], [tmp_path / "b.mp4"])


def test_two_outputs_cannot_share_a_name(tmp_path):
    with pytest.raises(InputError, match="two outputs"):
        check_outputs([], [tmp_path / "a.mp4", tmp_path / "b" / ".." / "a.mp4"])


def test_empty_files_devices_pipes_and_descriptors_are_written_to(tmp_path):
    (tmp_path / "empty").touch()
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "log").write_text("so far\n")
    with (tmp_path / "log").open("a") as log:
        descriptor = Path(f"/dev/fd/{log.fileno()}")
        check_outputs(
            [], [tmp_path / "empty", tmp_path / "pipe", os.devnull, "/dev/stdout", descriptor]
        )
        WRITERS["poses.csv"](descriptor)
    assert (tmp_path / "log").read_text().startswith("so far\nframe,t_s,")


def test_track_leaves_a_file_of_the_users_as_it_was(clip, tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write it"):
        hil.track(clip["video"], tmp_path / "notes.csv", camera="800px", target=clip["target"])
    assert (tmp_path / "notes.csv").read_text() == "mine"


@pytest.mark.trial
def test_render_and_run_replace_their_own_folder(tmp_path):
    for _ in range(2):
        files = hil.render("separation", tmp_path, duration_s=0.1)
        hil.run("separation", tmp_path, duration_s=0.1, loop=hil.Loop("inline"))
    storage = cv2.FileStorage(str(files["camera"]), cv2.FILE_STORAGE_READ)
    assert storage.getNode("camera_matrix").mat()[0, 0] == 800
