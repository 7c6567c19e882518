"""Meshes, in the forms that CAD programs give them."""

import base64
import io
import json
import struct

import numpy as np
import pytest
import trimesh
from PIL import Image
from trimesh.visual.material import PBRMaterial

import hil
from hil.formats.files import limits
from hil.formats.target.file import read_target
from hil.scenarios.file import load_scenario
from onboard import InputError
from tests.support.meshes import box, bundled_files

BRICK = box((10, 0, 0), (100, 200, 300))  # in millimetres
BINARY, TEXT = BRICK.export(file_type="stl"), BRICK.export(file_type="stl_ascii").encode()
OBJ = BRICK.export(file_type="obj").encode()
PLY = BRICK.export(file_type="ply", encoding="ascii")
SQUARE = "v 0 0 0\nv 9 0 0\nv 9 9 0\nv 0 9 0\n"


@pytest.fixture
def read(tmp_path):
    """Writes a mesh, with any other files, and gives the surface of a target that names it."""

    def surface(name, content, keys='unit = "mm"', **others):
        for each, data in {name: content, **others}.items():
            (tmp_path / "cad" / each).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "cad" / each).write_bytes(data.encode() if isinstance(data, str) else data)
        (tmp_path / "t.toml").write_text(f'[mesh]\nfile = "cad/{name}"\n{keys}\n')
        return read_target(tmp_path / "t.toml").surface

    return surface


def area_of(surface):
    a, b, c = surface.vertices[surface.faces.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def finishes_of(surface):
    return np.unique(surface.finishes, axis=0)


def gltf(change=lambda tree: None):
    """A brick, with its data in a file beside it."""
    files = trimesh.exchange.gltf.export_gltf(trimesh.Scene(BRICK), merge_buffers=True)
    tree = json.loads(files.pop("model.gltf"))
    tree["buffers"][0]["uri"] = "the%20data.bin"
    change(tree)
    return json.dumps(tree), {"the data.bin": files.popitem()[1]}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.stl", BINARY),
        ("PART.STL", b"solid \xc4\xe5\xf2\xe0\xeb\xfc".ljust(80) + BINARY[80:]),
        ("streamed.stl", BINARY[:80] + bytes(4) + BINARY[84:]),
        ("a.stl", TEXT),
        ("dos.stl", TEXT.upper().replace(b"\n", b"\r\n").replace(b".", b",")),
        ("a.stl", b"solid vertex \xc4\xe5\n" + TEXT.partition(b"\n")[2]),
        ("a.stl", TEXT.decode().encode("utf-16")),
        ("a.obj", OBJ),
        ("a.obj", b"\xef\xbb\xbf" + OBJ.replace(b" ", b"\t").replace(b"\n", b"\r")),
        ("a.ply", PLY.replace(b"comment", b"comment \xe9")),
        ("a.ply", PLY.replace(b"\n", b"\r\n")),
        ("a.ply", BRICK.export(file_type="ply")),
        ("a.glb", BRICK.export(file_type="glb")),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_each_format_gives_the_same_brick(read, name, content):
    surface = read(name, content)
    assert surface.bounds[[0, -1]] == pytest.approx(BRICK.bounds / 1000)
    assert (len(surface), surface.closed.all(), area_of(surface)) == (12, True, pytest.approx(0.22))
    assert finishes_of(surface).tolist() == [[1, 0, 0.2]]


def test_a_mesh_is_scaled_by_its_unit_and_moved_to_the_targets_origin(read):
    surface = read("a.stl", BINARY, 'unit = "in"\norigin_m = [0.254, 0, 1]')
    assert surface.bounds[-1] == pytest.approx((1.27, 2.54, 2.81))


def test_gltf_is_in_metres_with_each_part_where_its_nodes_put_it(read):
    def twice(tree):
        tree["nodes"] = [{"scale": [1e-3] * 3, "children": [1, 2]}, {"mesh": 0}]
        tree["nodes"].append({"mesh": 0, "translation": [0, 0, 1000], "scale": [-1, 1, 1]})
        tree["scenes"] = [{"nodes": [0]}]

    text, files = gltf(twice)
    surface = read("a.gltf", text, "", **files)
    assert surface.bounds[[0, -1]] == pytest.approx(np.array([[-6, -10, -15], [6, 10, 115]]) / 100)
    assert (len(surface), surface.closed.all()) == (24, True)


def test_obj_objects_may_count_back_and_faces_may_be_concave(read):
    notched = "v 0 0 5\nv 9 0 5\nv 9 9 5\nv 4.5 1 5\nv 0 9 5\nf -1 -5 -4 \\\n -3 -2\n"
    surface = read("a.obj", f"o first\n{SQUARE}f -4/1/1 -3//1 -2/1 -1\no second\n{notched}l 1 2\n")
    assert area_of(surface) == pytest.approx((81 + 81 - 36) * 1e-6)
    assert sorted(surface.vertices[surface.faces][:, 0, 2]) == [0] * 2 + [0.005] * 3


MTL = "newmtl black paint\nKd 0.1 0.1 0.1\nKs 1 1 1\nillum 1\nnewmtl Foil\nKd .8\nKs .5\nNs 198\n"
PAINTED = f"mtllib My Parts.mtl\n{SQUARE}usemtl black paint\nf 1 2 3\nusemtl Foil\nf 1 3 4\n"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", [(0.1, 0, 0.2), (0.8, 0.2, 0.1)]),  # no more light leaves than arrives
        ("roughness = 0.5", [(0.1, 0, 0.5), (0.8, 0.2, 0.5)]),
        ('material = [{ name = "Foil", specular = 0.9 }]', [(0.1, 0, 0.2), (0.1, 0.9, 0.1)]),
    ],
)
def test_obj_materials_are_read_and_the_targets_own_keys_prevail(read, keys, expected):
    surface = read("a.obj", PAINTED, f'unit = "mm"\n{keys}', **{"my parts.MTL": MTL})
    assert np.unique(surface.finishes.round(9), axis=0) == pytest.approx(np.array(expected))


def test_a_missing_material_is_white_with_a_notice_and_can_be_stated(read, capsys):
    surface = read("a.obj", PAINTED, 'unit = "mm"\nmaterial = [{ name = "Foil", albedo = 0.3 }]')
    assert finishes_of(surface)[:, 0].tolist() == [0.3, 1]
    assert "no .mtl file gives Foil, black paint" in capsys.readouterr().err


def test_colours_and_textures_count_by_their_linear_brightness(read):
    grey, picture = (128, 128, 128), io.BytesIO()
    Image.new("RGB", (4, 4), grey).save(picture, "png")
    files = {"m.mtl": "newmtl a\nmap_Kd maps\\t.png\n", "maps/t.png": picture.getvalue()}
    coloured = trimesh.Trimesh(BRICK.vertices, BRICK.faces, face_colors=grey)
    for surface in (
        read("a.obj", f"mtllib m.mtl\n{SQUARE}usemtl a\nf 1 2 3\n", **files),
        read("a.ply", coloured.export(file_type="ply")),
    ):
        assert surface.finishes[:, 0] == pytest.approx(0.216, abs=0.001)


@pytest.mark.parametrize(("metal", "expected"), [(0.0, (0.576, 0.04, 0.25)), (1.0, (0, 0.6, 0.25))])
def test_a_gltf_material_is_matt_or_metal(read, metal, expected):
    material = PBRMaterial(
        baseColorFactor=(153, 153, 153), metallicFactor=metal, roughnessFactor=0.5
    )
    brick = trimesh.Trimesh(
        BRICK.vertices, BRICK.faces, visual=trimesh.visual.TextureVisuals(material=material)
    )
    assert finishes_of(read("a.glb", brick.export(file_type="glb")))[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    "name",
    ["../secret.mtl", "..\\secret.mtl", "%2e%2e/secret.mtl", "link.mtl", "file:secret.mtl", None],
)
def test_a_mesh_can_name_no_file_outside_its_folder(read, name, tmp_path):
    (tmp_path / "secret.mtl").write_text(MTL)
    (tmp_path / "cad").mkdir()
    (tmp_path / "cad/link.mtl").symlink_to(tmp_path / "secret.mtl")
    name = name or str(tmp_path / "secret.mtl")
    text, files = gltf(lambda tree: tree.update(images=[{"uri": name}]))
    for arguments, others in (
        (("a.obj", f"mtllib {name}\n{SQUARE}f 1 2 3\n"), {}),
        (("a.obj", PAINTED), {"My Parts.mtl": f"newmtl Foil\nmap_Kd {name}\n"}),
        (("a.gltf", text), files),
    ):
        with pytest.raises(InputError, match="outside the mesh's folder"):
            read(*arguments, **others)


NAN = BINARY[:96] + struct.pack("<f", np.nan) + BINARY[100:]
EMBEDDED = "data:application/octet-stream;base64," + base64.b64encode(b"short").decode()


@pytest.mark.parametrize(
    ("name", "content", "keys", "reason"),
    [
        ("a.stl", BINARY, "", 'it is 300 across, .* unit = "mm"'),
        ("a.stl", BINARY, 'unit = "furlong"', "the unit 'furlong' is not known"),
        ("a.obj", SQUARE.replace("9", "9e3") + "f 1 2 3", 'unit = "m"', "9000 m across"),
        ("a.step", "ISO-10303-21;", None, "solid model.*FreeCAD"),
        ("a.stl", "ISO-10303-21;", None, "solid model"),
        ("a.fbx", "x", None, "must be .stl, .obj"),
        ("a.stl", "", None, "empty"),
        ("a.stl", "version https://git-lfs.github.com/spec/v1", None, "git lfs pull"),
        ("a.stl", BINARY[:-60], None, "cut short: it has 10 triangles of 12"),
        ("a.stl", TEXT[:-200], None, "cut short"),
        ("a.stl", NAN, None, "NaN"),
        ("a.obj", SQUARE, None, "no faces"),
        ("a.obj", SQUARE + "f 1 2 7", None, "a vertex that is not there"),
        ("a.obj", SQUARE + "f 1 2 0", None, "a vertex that is not there"),
        ("a.obj", SQUARE + "v 1 2\n", None, "line 5: v needs three numbers"),
        ("a.obj", SQUARE + "f 1 1 2", None, "no face with three different corners"),
        ("a.obj", SQUARE + "cstype rat bspline\n", None, "export it as polygons"),
        ("a.obj", PAINTED, 'unit = "m"\nmaterial = [{ name = "foyl" }]', "did you mean 'Foil'"),
        ("a.stl", BINARY, 'unit = "mm"\nalbedo = 0.8\nspecular = 0.5', "add up to at most 1"),
        ("a.ply", PLY[:-30], None, "cut short"),
        ("a.ply", PLY.replace(b"face 12", b"face 0"), None, "points but no faces"),
        ("a.glb", BRICK.export(file_type="glb")[:-40], None, "cut short"),
        ("a.gltf", gltf()[0], None, "it needs 'the%20data.bin'"),
        ("a.gltf", gltf(lambda t: t["buffers"][0].update(uri=EMBEDDED))[0], None, "damaged"),
        ("a.gltf", gltf(lambda t: t.update(extensionsUsed=["KHR_draco"]))[0], None, "without that"),
        ("a.gltf", gltf(lambda t: t["meshes"][0].update(weights=[1]))[0], None, "morph targets"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_a_mesh_that_cannot_be_read_rightly_is_refused_by_name(read, name, content, keys, reason):
    with pytest.raises(InputError, match=f"t.toml: .*{reason}"):
        read(name, content, 'unit = "mm"' if keys is None else keys)


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "obj", "ply", "glb"])
def test_too_many_triangles_are_refused(read, kind, monkeypatch):
    monkeypatch.setattr(limits, "TRIANGLES", 11)
    with pytest.raises(InputError, match="over the limit of 11 triangles"):
        read(f"a.{kind[:3]}", BRICK.export(file_type=kind))


@pytest.mark.trial
def test_a_million_triangles_are_read_and_tracked(tmp_path):
    paths = hil.new("approach", tmp_path)
    mesh = trimesh.load_mesh(paths["mesh"])
    for _ in range(5):
        mesh = mesh.subdivide()
    mesh.export(tmp_path / "fine.stl")
    changes = {"target.mesh.file": str(tmp_path / "fine.stl"), "budget": {"deadline_ms": 1e4}}
    summary = hil.run(paths["scenario"], tmp_path / "out", duration_s=2, changes=changes)
    assert (len(mesh.faces) > 1e6, summary.passed, summary.tracked) == (True, True, 10)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"target.mesh.origin_m": [150, 0, 0]}, "149 m from the mesh; check origin_m"),
        ({"target.mesh.unit": "cm"}, "'body.*' is inside the mesh.*10 m across"),
        (
            {"target.landmark.0.position_m": [0, 0, 90]},
            "the mesh is 1 m across.* check the mesh's unit",
        ),
    ],
)
def test_landmarks_that_do_not_fit_the_mesh_point_to_its_unit(changes, reason):
    with pytest.raises(InputError, match=reason):
        load_scenario("approach", changes=changes)


def test_the_bundled_meshes_are_those_that_their_script_writes():
    for path, text in bundled_files().items():
        assert path.read_text() == text


def test_a_new_scenario_comes_with_its_mesh_and_materials(tmp_path, capsys):
    paths = hil.new("approach", tmp_path)
    assert sorted(tmp_path.iterdir()) == sorted(paths.values())
    assert repr(load_scenario(paths["scenario"]).target.surface) == repr(
        load_scenario("approach").target.surface
    )
    assert not capsys.readouterr().err
