"""The causes of error that a scenario has, and how to take each one out of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from groundsim.shapes.target import MeshedTarget
from hil.scenarios.scenario import Scenario

TOLD = {
    "focal_error_percent": "Focal length",
    "center_error_px": "Principal point",
    "distortion_error": "Distortion",
    "scale_error_percent": "Scale of the target",
    "landmark_sigma_mm": "Survey of the landmarks",
    "inertia_error_percent": "Inertia",
    "center_of_mass_error_mm": "Centre of mass",
    "orbit_error_m": "Orbit position",
    "orbit_error_m_s": "Orbit velocity",
    "time_error_ms": "Offset of frame times",
    "time_sigma_ms": "Jitter of frame times",
    "camera_alignment_deg": "Alignment of the camera",
}


class Cause(NamedTuple):
    name: str
    removal: dict[str, Any]  # changes to the scenario
    told: str | None = None  # its key of `[knowledge]`, which needs no frames of its own


def causes_of(scenario: Scenario) -> Iterator[Cause]:
    sensor, target = scenario.sensor, scenario.target
    if any(each.is_sunlit for each in target.landmark):
        even = [replace(each, light=None, albedo=None) for each in target.landmark]
        yield Cause("Shading of the landmarks", {"target.landmark": even})
    if isinstance(target, MeshedTarget) and target.landmark:
        black = replace(target.mesh, albedo=0.0, specular=0.0, material=())
        yield Cause("Light from the craft's body", {"target.mesh": black})
    if sensor.exposure_ms and sensor.motion_blur:
        yield Cause("Motion blur", {"sensor.motion_blur": False})
    if sensor.readout_ms:
        yield Cause("Rolling shutter", {"sensor.readout_ms": 0.0})
    if sensor.transfer != "linear":
        yield Cause("Transfer curve", {"sensor.transfer": "linear"})
    if sensor.h264_crf is not None:
        yield Cause("Compression", {"sensor.h264_crf": None})
    for key in scenario.knowledge.wrong:
        yield Cause(TOLD[key], {f"knowledge.{key}": None}, key)
