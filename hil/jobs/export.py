"""`render` and `new`: a scenario as files."""

import json
from pathlib import Path

import cv2
import tomli_w

from groundsim.camera.optics import opencv_matrices
from hil.inputs import target as target_file
from hil.inputs.scenario import (
    BUNDLED,
    Scenario,
    bundled_names,
    load_scenario,
    named_files,
    scenario_files,
)
from hil.options import File
from hil.outputs.guard import keep_apart
from hil.outputs.poses import PosesWriter, true_pose
from hil.outputs.signature import COMMENT
from hil.sources import write_video
from onboard.link.camera import Camera
from onboard.link.errors import InputError, require
from onboard.link.schema import plain, suggestion


def render(
    scenario: File, out: File, *, seed: int | None = None, duration_s: float | None = None
) -> dict[str, Path]:
    """Write a scenario's `video`, `camera`, `target` and `truth`, and say where each is."""
    loaded, folder = load_scenario(scenario, seed, duration_s), Path(out)
    if not isinstance(loaded, Scenario):
        raise InputError(f"{scenario}: it is flown in closed loop, so use `peewit run`")
    video = "video.mkv" if loaded.sensor.h264_crf is None else "video.mp4"
    names = (video, "camera.yaml", "target.toml", "truth.csv")
    paths = {Path(name).stem: folder / name for name in names}
    keep_apart(scenario_files(scenario), list(paths.values()))
    folder.mkdir(parents=True, exist_ok=True)
    write_video(loaded, paths["video"])
    paths["camera"].write_text(_calibration(loaded.camera), encoding="utf-8")
    table = json.loads(json.dumps(loaded.target, default=plain))
    text = COMMENT + tomli_w.dumps({"version": target_file.VERSION} | table)
    paths["target"].write_text(text, encoding="utf-8")
    _write_truth(loaded, paths["truth"])
    return paths


def new(scenario: str, folder: File) -> dict[str, Path]:
    """Copy a bundled `scenario` and its files, comments and all, and say where each is."""
    if scenario not in bundled_names():
        raise InputError(f"{scenario}: it is not bundled; {suggestion(scenario, bundled_names())}")
    source = BUNDLED / f"{scenario}.toml"
    paths, texts = {"scenario": Path(folder) / source.name}, [source.read_text(encoding="utf-8")]
    for key, name in named_files(source).items():
        paths[key] = Path(folder) / f"{scenario}-{key}{Path(name).suffix}"
        texts[0] = texts[0].replace(f'"{name}"', f'"{paths[key].name}"')
        texts.append((BUNDLED / name).read_text(encoding="utf-8"))
    for path in paths.values():
        require(not path.exists(), f"{path}: it is already there; choose another folder")
    Path(folder).mkdir(parents=True, exist_ok=True)
    for path, contents in zip(paths.values(), texts, strict=True):
        path.write_text(contents, encoding="utf-8")
    return paths


def _calibration(camera: Camera) -> str:
    storage = cv2.FileStorage(".yaml", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    storage.write("image_width", camera.width)
    storage.write("image_height", camera.height)
    storage.write("fisheye_model", int(camera.model == "fisheye"))
    matrix, distortion = opencv_matrices(camera)
    storage.write("camera_matrix", matrix)
    storage.write("distortion_coefficients", distortion[None])
    directive, _, body = storage.releaseAndGetString().partition("---\n")
    return f"{directive}---\n{COMMENT}{body}"  # OpenCV knows YAML by its first line


def _write_truth(scenario: Scenario, path: Path) -> None:
    with PosesWriter(path) as poses:
        for frame, truth in enumerate(scenario.truths()):
            poses.write(true_pose(frame, truth))
