"""From light to counts: by a camera's data sheet, or as a scene states them."""

import math
from typing import Any, NamedTuple

import numpy as np

from groundsim.camera.scene import Scene
from groundsim.camera.sensor import Sensor
from onboard.interface.camera import Camera

# Sunlight above the atmosphere in W/m²/nm: the means of ASTM G173's spectrum over each 50 nm.
BAND_EDGES_NM = np.arange(300, 1101, 50)
SUNLIGHT = np.ravel(
    [
        [0.808, 1.085, 1.738, 1.992, 1.871, 1.822, 1.674, 1.501],
        [1.342, 1.208, 1.073, 0.953, 0.870, 0.780, 0.698, 0.622],
    ]
)
PHOTON_J_NM = 1.986446e-16  # a photon's energy times its wavelength
SUN_MAGNITUDE = -26.74
EARTH_ALBEDO = 0.3
CLOUD_ALBEDO = 0.65  # of the brightest, which gives the drawn Earth that mean
SUN_GLARE = 3000.0  # counts in the Sun's own direction, for a white face of the default brightness


class Levels(NamedTuple):
    """Each is in counts on the camera's axis, before blur and clipping."""

    white: float  # a matt white face, square to the Sun
    per_radiance: float  # for each W/m²/sr
    spots: float  # those that are equally bright from every side
    dark_spots: float
    rods: float
    earth: float
    sun_glare: float
    star_flux: tuple[float, float]  # summed over a star's image
    shade: float  # the share of `white` on a face that the Sun does not reach
    earth_albedo: float  # for the light that it throws on the target
    from_data_sheet: bool = False


def levels_of(camera: Camera, sensor: Sensor, scene: Scene) -> Levels:
    levels = _usual_levels(camera, sensor, scene)
    stated: dict[str, Any] = {"sun_glare": scene.sun_glare, "earth_albedo": scene.earth_albedo}
    return levels._replace(**{key: each for key, each in stated.items() if each is not None})


def _usual_levels(camera: Camera, sensor: Sensor, scene: Scene) -> Levels:
    watts, photons = sunlight_in(sensor.band_nm)
    if not sensor.has_data_sheet:
        stated = scene.landmarks, scene.dark_landmarks, scene.rods, scene.earth, SUN_GLARE
        rest = scene.star_flux, scene.shade, 0.0
        return Levels(scene.body, scene.body * math.pi / watts, *stated, *rest)
    white = sensor.electrons_from(photons / math.pi) / sensor.electrons_per_count
    # All the light that falls on a white face leaves it as π times its radiance.
    sun_flux = white * math.pi * camera.fx * camera.fy
    faintest, brightest = (sun_flux * 10 ** (0.4 * (SUN_MAGNITUDE - m)) for m in scene.star_mag)
    return Levels(
        white,
        per_radiance=white * math.pi / watts,
        spots=white,
        dark_spots=0.0,
        rods=white,
        earth=CLOUD_ALBEDO * white,
        sun_glare=SUN_GLARE * white / Scene.body,
        star_flux=(faintest, brightest),
        shade=0.0,
        earth_albedo=EARTH_ALBEDO if scene.sun is None else 0.0,
        from_data_sheet=True,
    )


def sunlight_in(band_nm: tuple[float, float]) -> tuple[float, float]:
    """W/m², and photons a second on each square metre."""
    edges = BAND_EDGES_NM.clip(*band_nm)
    watts = SUNLIGHT * np.diff(edges)
    return float(watts.sum()), float(watts @ (edges[:-1] + edges[1:]) / 2 / PHOTON_J_NM)
