"""Meshes, as CAD programs export them: STL, OBJ, PLY and glTF."""
