"""Frames from the module's own camera: a V4L2 device, a pipe, or whatever OpenCV opens."""
