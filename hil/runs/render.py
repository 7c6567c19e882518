"""`render`: a scenario's video, camera, target and truth, as files."""

from collections.abc import Mapping
from pathlib import Path

from hil.formats.camera.writer import write_camera
from hil.formats.files.guard import check_outputs
from hil.formats.files.reading import File
from hil.formats.results.poses import PosesWriter, true_pose
from hil.formats.target.file import write_target
from hil.scenarios.file import load_scenario, scenario_files
from hil.scenarios.scenario import Scenario
from hil.sources.video import write_video
from onboard.interface.errors import InputError


def render(
    scenario: File,
    out: File,
    *,
    seed: int | None = None,
    duration_s: float | None = None,
    changes: Mapping[str, object] | None = None,
) -> dict[str, Path]:
    """Write a scenario's `video`, `camera`, `target` and `truth`, and say where each is.

    The camera and the target are as the flight code would be told them.
    """
    loaded, folder = load_scenario(scenario, seed, duration_s, changes), Path(out)
    if not isinstance(loaded, Scenario):
        raise InputError(f"{scenario}: it is flown in closed loop, so use `peewit run`")
    video = "video.mkv" if loaded.sensor.h264_crf is None else "video.mp4"
    names = (video, "camera.yaml", "target.toml", "truth.csv")
    paths = {Path(name).stem: folder / name for name in names}
    if loaded.setup.target.edges:
        paths["edges"] = paths["target"].with_suffix(".edges")
    check_outputs([*scenario_files(scenario), loaded.poses_file], list(paths.values()))
    folder.mkdir(parents=True, exist_ok=True)
    write_video(loaded, paths["video"])
    write_camera(paths["camera"], loaded.knowledge.told_camera(loaded.camera))
    write_target(paths["target"], loaded.setup.target)
    _write_truth(loaded, paths["truth"])
    return paths


def _write_truth(scenario: Scenario, path: Path) -> None:
    with PosesWriter(path) as poses:
        for frame, truth in enumerate(scenario.truths()):
            poses.write(true_pose(frame, truth))
