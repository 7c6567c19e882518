"""Each reason for an untracked frame, in a scene made to cause it."""

from dataclasses import replace

import pytest

import hil
from hil.scenarios.file import load_scenario
from hil.sources.footage import with_tracking
from hil.sources.simulation import simulate
from hil.verdict.untracked import Loss, Reason
from tests.support.files import INLINE
from tests.support.reports import gallery_of, searching, text_of, unrendered

SHORT = {"duration_s": 0.2, "release.velocity_m_s": [0, 0, 0]}  # six frames
CORNERS = [[0.1, 0.1], [-0.1, 0.1], [0.1, -0.15], [-0.12, -0.1]]


def marks(z_m, **keys):
    """Four landmarks in a plane, within the outline of the target's box."""
    each = [
        {"name": str(k), "position_m": [*corner, z_m], "radius_m": 0.01} | keys
        for k, corner in enumerate(CORNERS)
    ]
    return {"target.landmark": each}


def source_of(changes):
    return unrendered(simulate(load_scenario("separation", changes=SHORT | changes)))


def losses(source, answer=searching):
    return gallery_of(source, answer).untracked.losses()


SCENES = {
    "beside the frame": ({"release.position_m": [3, 0, 3]}, Reason.OUT_OF_VIEW),
    "behind the camera": ({"release.position_m": [0, 0, -3]}, Reason.OUT_OF_VIEW),
    "behind its body": (marks(0.4), Reason.HIDDEN),
    "facing away": (marks(-0.4, normal=[0, 0, 1]), Reason.HIDDEN),
    "far": ({"release.position_m": [0, 0, 200]}, Reason.FAINT),
    "dim": ({"scene.landmarks": 5, "scene.body": 0}, Reason.FAINT),
    "white on white": (marks(-0.4), Reason.FAINT),
    "eclipse": ({"orbit.start": "2012-01-25T03:40:00Z"}, Reason.UNLIT),
    "dark spell": ({"scene.dark_s": [[0, 1]]}, Reason.UNLIT),
    "blinded": ({"scene.blinded_s": [[0, 1]]}, Reason.DAZZLED),
    "blank": ({"fault": [{"kind": "blank", "start_s": 0}]}, Reason.FAULT),
    "black on white": (marks(-0.276, polarity="dark", normal=[0, 0, -1]), Reason.MISSED),
    "plain": ({}, Reason.MISSED),
}


@pytest.mark.parametrize("name", SCENES)
def test_software_that_never_tracks_is_given_the_scenes_reason(name):
    changes, reason = SCENES[name]
    assert losses(source_of(changes)) == [Loss(reason, 6, [(0, 5)])]


@pytest.mark.trial
@pytest.mark.parametrize("name", SCENES)
def test_the_real_tracker_tracks_in_just_those_scenes_that_are_called_plain(name, tmp_path):
    changes, reason = SCENES[name]
    summary = hil.run("separation", tmp_path, changes=SHORT | changes, loop=INLINE)
    assert bool(summary.tracked) == (reason is Reason.MISSED)


def test_a_mesh_that_is_lit_only_at_one_small_end_is_in_plain_view():
    source = unrendered(simulate(load_scenario("markerless", duration_s=0.3)))
    assert losses(source) == [Loss(Reason.MISSED, 3, [(0, 2)])]


def test_a_masked_target_is_out_of_view():
    source = with_tracking(source_of({}), hil.Tracking(masks=["0,0,400,480"]))
    assert [each.reason for each in losses(source)] == [Reason.OUT_OF_VIEW]


def test_silence_is_put_down_to_a_fault_only_where_one_lost_the_frame():
    source = source_of({"fault": [{"kind": "drop", "start_s": 0.05, "duration_s": 0.06}]})
    assert losses(source, lambda step: ()) == [
        Loss(Reason.FAULT, 2, [(2, 3)]),
        Loss(Reason.NO_ANSWER, 4, [(0, 1), (4, 5)]),
    ]


def test_a_carriers_camera_is_judged_too():
    source = simulate(load_scenario("inspect", changes=SHORT | {"scene.dark_s": [[0.05, 1]]}))
    assert losses(source) == [Loss(Reason.UNLIT, 1, [(1, 1)]), Loss(Reason.MISSED, 1, [(0, 0)])]


def test_footage_with_no_truth_is_given_no_cause():
    source = source_of({"scene.dark_s": [[0, 1]]})
    frames = [replace(frame, truth=None) for frame in source.footage.frames()]
    footage = replace(source.footage, frames=lambda: iter(frames))
    source = replace(source, footage=footage, spec=replace(source.spec, scenario=None))
    assert losses(source) == [Loss(Reason.NO_TRUTH, 6, [(0, 5)])]


def test_the_page_counts_the_frames_and_gives_their_spans(tmp_path):
    changes = {"scene.dark_s": [[0.09, 0.19], [0.29, 0.31]]}
    hil.run("separation", tmp_path, duration_s=0.4, changes=changes, loop=INLINE)
    table = text_of((tmp_path / "report.html").read_text(), "untracked")
    assert "Too faint: unlit" in table
    assert table.endswith(" 4 3–5, 9")
