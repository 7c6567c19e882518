"""`render`, `track` and `pose`, from files to poses."""

import numpy as np
import pytest

import hil
from tests.support.files import columns, rows
from tests.support.points import problems


def test_rendered_files_track_to_their_own_truth(clip, tmp_path):
    out = tmp_path / "poses.csv"
    assert hil.track(clip["video"], out, camera=clip["camera"], target=clip["target"]).tracked == 30
    pose = ("t_s", "x_m", "y_m", "z_m", "qw", "qx", "qy", "qz")
    assert columns(out, *pose) == pytest.approx(columns(clip["truth"], *pose), abs=3e-4)
    assert out.read_text().startswith(
        "frame,t_s,status,ambiguous,x_m,y_m,z_m,qw,qx,qy,qz,vx_m_s,vy_m_s,vz_m_s,"
        "wx_deg_s,wy_deg_s,wz_deg_s,sigma_pos_m,sigma_att_deg,landmarks,rms_px\n"
    )


def test_start_end_and_hints_at_a_later_frame(tmp_path):
    """A symmetric target is ambiguous until the frame that has hints."""
    scenario = hil.new("separation", tmp_path)
    corners = {"a": (-0.3, -0.2), "b": (0.3, -0.2), "c": (0.3, 0.2), "d": (-0.3, 0.2)}
    scenario["target"].write_text(
        "".join(
            f'[[landmark]]\nname = "{name}"\nradius_m = 0.01\nposition_m = {[x, y, x * y * 3]}\n'
            for name, (x, y) in corners.items()
        )
    )
    files = hil.render(scenario["scenario"], tmp_path / "files", duration_s=1)
    scales = {name: 800 / (3.2 + 3 * x * y) for name, (x, y) in corners.items()}
    hints = [
        f"{n}={319.5 + x * scales[n]:.0f},{239.5 + y * scales[n]:.0f}@15"
        for n, (x, y) in corners.items()
    ]
    tracking = hil.Tracking(hints=hints, start_s=0.3, end_s=0.7)
    out = tmp_path / "poses.csv"
    hil.track(
        files["video"], out, camera=files["camera"], target=files["target"], tracking=tracking
    )
    assert [(int(row["frame"]), row["ambiguous"]) for row in rows(out)] == [
        (frame, "1" if frame < 15 else "0") for frame in range(9, 21)
    ]


@pytest.mark.parametrize("weight", ["sigma_px", "confidence"])
def test_a_column_of_weights_improves_the_poses_and_unseen_points_are_left_out(weight, tmp_path):
    rng, (target, views) = np.random.default_rng(0), problems(30, 0, 12, noise_px=0)
    surveyed = (f"{k},{x},{y},{z}\n" for k, (x, y, z) in enumerate(target.points_m))
    (tmp_path / "target.csv").write_text("".join(["name,x_m,y_m,z_m\n", *surveyed]))
    lines = []
    for frame, (pixels, *_) in enumerate(views):
        sigmas = rng.permutation(np.geomspace(0.1, 3, len(pixels)))
        pixels += sigmas[:, None] * rng.normal(size=pixels.shape)
        pixels[frame % len(pixels)] = np.nan
        weights = sigmas if weight == "sigma_px" else 0.1 / sigmas
        lines += [f"{frame},{k},{u},{v},{weights[k]}\n" for k, (u, v) in enumerate(pixels)]

    def error_m(title):
        (tmp_path / "points.csv").write_text("".join([f"frame,name,u_px,v_px,{title}\n", *lines]))
        files = {"camera": "800px,640x480", "target": tmp_path / "target.csv"}
        hil.pose(tmp_path / "points.csv", tmp_path / "poses.csv", **files)
        found = columns(tmp_path / "poses.csv", "x_m", "y_m", "z_m")
        return np.linalg.norm(found - [position for *_, position in views], axis=1).mean()

    assert error_m("note") > 1.5 * error_m(weight)
    assert columns(tmp_path / "poses.csv", "landmarks").max() == 11
