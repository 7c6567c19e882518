"""Recordings: replayed into a fresh module, cut short, and read by others."""

import itertools
import json

import jsonschema
import mcap.reader
import pytest

import hil
from hil.sources.recording import RecordingSource
from onboard import InputError
from onboard.vision.estimators.estimator import Estimator
from tests.support.files import INLINE, NO_DEADLINE_MS, rows


def recorded(name, folder, link="inline", **options):
    loop = hil.Loop(link, deadline_ms=NO_DEADLINE_MS, record_frames=True)
    return hil.run(name, folder, loop=loop, **options)


@pytest.fixture(scope="module")
def separation(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    return recorded("separation", folder, duration_s=0.5), folder / "run.mcap"


def test_a_recording_with_frames_replays_to_the_same_output(separation, tmp_path):
    first, path = separation
    again = hil.replay(path, tmp_path, loop=INLINE)
    assert (again.passed, again.frames, again.output_sha256) == (True, 15, first.output_sha256)


def test_the_first_output_that_differs_is_named(separation, tmp_path, monkeypatch):
    take, frames = Estimator.take, itertools.count()
    monkeypatch.setattr(
        Estimator, "take", lambda self, pixels: take(self, pixels // (1 + (next(frames) >= 7)))
    )
    (failed,) = [c for c in hil.replay(separation[1], tmp_path, loop=INLINE).checks if not c.passed]
    assert (failed.name, failed.value) == ("outputs_differing", 8)
    assert failed.detail.startswith("first at frame 7: Pose.position_m was (")


@pytest.mark.trial
def test_a_closed_loop_read_in_windows_replays_with_its_faults(tmp_path):
    kinds = {"reorder": 0.8, "corrupt": 1.2, "late": 1.6, "kill": 2.2}
    faults = [{"kind": kind, "start_s": t_s, "duration_s": 0.3} for kind, t_s in kinds.items()]
    recorded("inspect", tmp_path / "a", "serial", duration_s=4, changes={"fault": faults})
    again = hil.replay(tmp_path / "a/run.mcap", tmp_path / "b", loop=INLINE)
    assert (again.passed, again.counters.restarts) == (True, 1)
    assert rows(tmp_path / "a/commands.csv") == rows(tmp_path / "b/commands.csv")


def test_a_recording_cut_anywhere_opens_to_its_last_whole_record(separation, tmp_path, capsys):
    whole, cut, counts = separation[1].read_bytes(), tmp_path / "cut.mcap", []
    for size in (*range(len(whole) // 10, len(whole), len(whole) // 23), len(whole) - 3):
        cut.write_bytes(whole[:size])
        counts.append(sum(1 for _ in RecordingSource(cut).steps()))
    assert counts == sorted(counts)
    assert set(counts) == set(range(1, 16))
    cut.write_bytes(whole[: len(whole) // 2])
    summary = hil.replay(cut, tmp_path / "out", loop=INLINE)
    assert (summary.passed, summary.frames) == (True, 7)
    assert "was cut short" in capsys.readouterr().err


def test_damage_in_the_middle_is_not_taken_for_the_end(separation, tmp_path):
    damaged = bytearray(separation[1].read_bytes())
    damaged[len(damaged) * 3 // 4] ^= 0xFF
    (tmp_path / "bad.mcap").write_bytes(damaged)
    with pytest.raises(InputError, match="it is damaged"):
        hil.track(tmp_path / "bad.mcap", tmp_path / "poses.csv")


def test_every_channel_has_a_schema_and_the_plotted_ones_keep_to_it(separation):
    heights = []
    with separation[1].open("rb") as file:
        for schema, channel, message in mcap.reader.make_reader(file).iter_messages():
            assert schema is not None
            if channel.message_encoding == "json":
                strict = json.loads(schema.data) | {"additionalProperties": False}
                jsonschema.validate(row := json.loads(message.data), strict)
                heights += [row["z_m"]] * (channel.topic == "/truth") if "z_m" in row else []
    assert heights == pytest.approx([3 + 0.4 * k / 30 for k in range(15)], abs=1e-4)
