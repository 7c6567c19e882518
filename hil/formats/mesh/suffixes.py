"""The endings of CAD files' names, which can be had without importing their readers."""

GLTF = (".gltf", ".glb")  # the one format that has a unit
MESHES = (".stl", ".obj", ".ply", *GLTF)
SOLIDS = (".step", ".stp", ".iges", ".igs", ".brep")
