"""The craft that Peewit bundles, and one more, built from simple solids. Lengths are in metres.

Run this file to write the bundled meshes again.
"""

import itertools

import numpy as np
import trimesh
from trimesh.creation import cone, cylinder, uv_sphere

from groundsim.shapes.surface import Finish, Surface
from hil.scenarios.file import BUNDLED

FINISHES = {
    "aluminium": Finish(0.35, 0.25, 0.35),
    "black": Finish(0.04, 0.02, 0.4),
    "cell": Finish(0.05, 0.04, 0.05),
    "foil": Finish(0.45, 0.3, 0.4),
    "panel": Finish(0.2, 0.0, 0.2),
    "white": Finish(0.85, 0.0, 0.2),
}


def box(centre, size):
    return trimesh.creation.box(size).apply_translation(centre)


def rod(start, end, radius, sections):
    return cylinder(radius, segment=[start, end], sections=sections)


def ball(centre, radius, sections):
    return uv_sphere(radius, [sections, sections // 2]).apply_translation(centre)


def six_u(sections=12):
    """A 6U CubeSat with two wings. Its LEDs and its docking port face along -z."""
    yield "black", box((0, 0, 0), (0.360, 0.220, 0.096))
    for y, z in itertools.product((-0.1085, 0.1085), (-0.0455, 0.0455)):
        yield "aluminium", box((0, y, z), (0.366, 0.009, 0.009))
    for side in (-1, 1):
        yield "panel", box((side * 0.345, 0, 0.05), (0.31, 0.21, 0.003))
        for x, y in itertools.product(range(5), (-0.043, 0.043)):
            yield "cell", box((side * (0.225 + 0.052 * x), y, 0.048), (0.046, 0.08, 0.001))
        for y in (-0.07, 0.07):
            yield "aluminium", rod((side * 0.17, y, 0.05), (side * 0.2, y, 0.05), 0.004, sections)
        yield "aluminium", rod((0, side * 0.11, 0.03), (0, side * 0.28, 0.03), 0.0012, sections)
    yield "aluminium", rod((-0.03, 0, -0.048), (-0.03, 0, -0.066), 0.04, 2 * sections)
    yield "black", rod((-0.03, 0, -0.066), (-0.03, 0, -0.067), 0.03, 2 * sections)
    yield "black", rod((0.05, 0.02, -0.048), (0.05, 0.02, -0.148), 0.006, sections)
    yield "white", box((0.06, -0.055, -0.05), (0.05, 0.04, 0.004))
    yield "white", ball((0.1, 0, 0.048), 0.035, sections)


def chibis_m(sections=12):
    """A box in foil with four short panels, a separation ring, and stalks for its two balls."""
    yield "foil", box((0, 0, 0), (0.45, 0.45, 0.55))
    yield "aluminium", rod((0, 0, -0.275), (0, 0, -0.315), 0.16, 2 * sections)
    yield "white", box((0.13, -0.16, -0.295), (0.09, 0.07, 0.04))
    for turn in range(4):
        about_z = trimesh.transformations.rotation_matrix(turn * np.pi / 2, (0, 0, 1))
        yield "panel", box((0.33, 0, 0.273), (0.2, 0.42, 0.004)).apply_transform(about_z)
        for y in (-0.135, 0, 0.135):
            yield "cell", box((0.33, y, 0.2705), (0.18, 0.125, 0.001)).apply_transform(about_z)
    yield "black", rod((0.2, 0.2, -0.275), (0.42, 0.4, -0.55), 0.002, sections // 2)
    yield "black", rod((-0.15, 0.2, -0.275), (-0.3, 0.48, -0.5), 0.002, sections // 2)


def tanker(sections=16):
    """Curved all over: tanks round a tube, with a ring on struts."""
    yield "white", rod((0, 0, -0.3), (0, 0, 0.3), 0.1, 2 * sections)
    ring = trimesh.creation.torus(0.3, 0.025, 2 * sections, sections // 2)
    yield "aluminium", ring.apply_translation((0, 0, -0.3))
    for angle in np.arange(3) * 2 * np.pi / 3:
        out = np.array([np.cos(angle), np.sin(angle), 0])
        yield "foil", ball(0.22 * out + (0, 0, 0.12), 0.12, sections)
        yield "white", rod((0, 0, -0.1), 0.3 * out + (0, 0, -0.3), 0.006, sections)


def servicer(sections=12):
    """No two sides alike: a box in foil, with one wing, a dish, an instrument and a mast."""
    yield "foil", box((0, 0, 0), (0.5, 0.4, 0.7))
    yield "panel", box((0.75, 0, 0.1), (0.8, 0.012, 0.45))
    for x, y, z in itertools.product(range(5), (-0.0065, 0.0065), (-0.005, 0.205)):
        yield "cell", box((0.43 + 0.16 * x, y, z), (0.145, 0.001, 0.195))
    yield "aluminium", rod((0.25, 0, 0.1), (0.36, 0, 0.1), 0.015, sections)
    yield "white", cone(0.2, 0.12, 3 * sections).apply_translation((-0.05, 0.05, -0.47))
    yield "white", box((-0.33, 0.08, 0.2), (0.16, 0.15, 0.2))
    yield "aluminium", rod((-0.1, -0.2, 0.25), (-0.1, -0.65, 0.4), 0.006, sections)
    yield "aluminium", rod((0, 0, 0.35), (0, 0, 0.43), 0.12, 3 * sections)


def surface_of(parts):
    parts = list(parts)
    finishes = [np.tile(FINISHES[name], (len(part.faces), 1)) for name, part in parts]
    return Surface.of(np.concatenate([part.triangles for _, part in parts]), np.vstack(finishes))


def as_obj(parts, library):
    lines, count = [f"mtllib {library}"], 1
    for name, part in parts:
        lines += ["v {:g} {:g} {:g}".format(*each) for each in (1e3 * part.vertices).round(2) + 0.0]
        lines += [f"usemtl {name}", *("f {} {} {}".format(*each) for each in part.faces + count)]
        count += len(part.vertices)
    return "".join(f"{line}\n" for line in ["# Peewit's own model, in millimetres.", *lines])


def as_mtl():
    return "\n".join(
        f"newmtl {name}\nKd{f' {albedo}' * 3}\nKs{f' {specular}' * 3}\nNs {2 / alpha**2 - 2:.4g}\n"
        for name, (albedo, specular, alpha) in FINISHES.items()
    )


def bundled_files():
    meshes = {"six-u.obj": six_u(), "chibis-m.obj": chibis_m(), "servicer.obj": servicer()}
    texts = {name: as_obj(parts, "materials.mtl") for name, parts in meshes.items()}
    texts["materials.mtl"] = as_mtl()
    return {BUNDLED / "targets" / name: text for name, text in texts.items()}


if __name__ == "__main__":
    for path, text in bundled_files().items():
        path.write_text(text)
