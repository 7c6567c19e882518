"""Mitsuba, an independent renderer, set up to take the picture that Peewit's simulator does."""

import math

import mitsuba as mi
import numpy as np

from groundsim.camera.renderer import Renderer
from groundsim.camera.scene import Scene
from groundsim.camera.sensor import Sensor
from groundsim.shapes.target import Mesh, MeshedTarget

BLUR_PX = 0.8


def own_renderer(surface, camera, sun, **sensor):
    """A white face square to the Sun has a brightness of 1, and shadows are black."""
    target = MeshedTarget((), mesh=Mesh(file=""), surface=surface)
    scene = Scene(body=1.0, shade=0.0, sun=tuple(sun))
    return Renderer(camera, Sensor(blur_px=BLUR_PX, **sensor), scene, target, seed=1)


def mitsuba_scene(surface, camera, truth, sun, window=None, variant="scalar_rgb"):
    """In the target's axes. `window` is x, y, width and height."""
    mi.set_variant(variant)
    eye, forward, up, sun = np.array([-truth.position_m, (0, 0, 1), (0, -1, 0), sun]) @ (
        truth.camera_from_target
    )
    film = {"type": "hdrfilm", "width": camera.width, "height": camera.height}
    film |= {"pixel_format": "luminance", "sample_border": True}
    film["rfilter"] = {"type": "gaussian", "stddev": math.sqrt(BLUR_PX**2 + 1 / 12)}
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
    return np.array(mi.render(scene, spp=samples, seed=seed))[..., 0]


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
