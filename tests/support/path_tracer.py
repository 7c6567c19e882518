"""Mitsuba, an independent renderer, set up to take the picture that Peewit's simulator does."""

import math

import mitsuba as mi
import numpy as np

from groundsim.camera.sensor import Sensor


def mitsuba_scene(surface, camera, truth, sun, window=None, variant="scalar_rgb"):
    """In the target's axes. `window` is x, y, width and height."""
    mi.set_variant(variant)
    eye, forward, up, sun = np.array(
        [-truth.position_m, (0, 0, 1), (0, -1, 0), sun / np.linalg.norm(sun)]
    ) @ (truth.camera_from_target)
    film = {"type": "hdrfilm", "width": camera.width, "height": camera.height}
    film |= {"pixel_format": "luminance_alpha", "sample_border": True}
    film["rfilter"] = {"type": "gaussian", "stddev": math.sqrt(Sensor.blur_px**2 + 1 / 12)}
    if window:
        keys = "crop_offset_x", "crop_offset_y", "crop_width", "crop_height"
        film |= dict(zip(keys, window, strict=True))
    scene = {
        "type": "scene",
        "integrator": {"type": "direct", "emitter_samples": 1, "bsdf_samples": 0},
        "sensor": {
            "type": "perspective",
            "fov": math.degrees(2 * math.atan(camera.width / 2 / camera.fx)),
            "to_world": mi.ScalarTransform4f().look_at(eye, eye + forward, up),
            "film": film,
            "sampler": {"type": "multijitter"},
        },
        "sun": {"type": "directional", "direction": (-sun).tolist(), "irradiance": math.pi},
    }
    for k, finish in enumerate(np.unique(surface.finishes, axis=0)):
        faces = surface.faces[(surface.finishes == finish).all(axis=1)]
        scene[f"part{k}"] = _part(surface.vertices, faces, *finish.tolist())
    return mi.load_dict(scene)


def mitsuba_image(scene, samples, seed=0):
    """Its light, and how much of each pixel the target covers."""
    return np.moveaxis(np.array(mi.render(scene, spp=samples, seed=seed), float), -1, 0)


def _part(vertices, faces, albedo, specular, roughness):
    bsdf = {"type": "diffuse", "reflectance": albedo / (1 - specular)}
    if specular:
        mirror = {"type": "roughconductor", "material": "none", "distribution": "ggx"}
        bsdf = {
            "type": "blendbsdf",
            "weight": specular,
            "a": bsdf,
            "b": mirror | {"alpha": roughness},
        }
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict({"type": "twosided", "bsdf": bsdf})
    mesh = mi.Mesh("part", len(vertices), len(faces), props=properties)
    parameters = mi.traverse(mesh)
    parameters["vertex_positions"] = vertices.astype(np.float32).ravel()
    parameters["faces"] = faces.ravel()
    parameters.update()
    return mesh
