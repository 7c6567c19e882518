"""The target as a solid: its triangles and materials, and the rays that they stop."""
