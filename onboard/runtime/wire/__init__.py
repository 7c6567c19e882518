"""The messages of every frame and cycle, read and written by kernels."""
