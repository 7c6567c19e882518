"""Writing a calibration, as OpenCV's YAML."""

from pathlib import Path

import cv2

from groundsim.camera.optics import opencv_matrices
from hil.formats.camera.calibration import STATED
from hil.formats.files.signature import COMMENT
from onboard.interface.camera import Camera


def write_camera(path: Path, camera: Camera) -> None:
    storage = cv2.FileStorage(".yaml", cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    storage.write("image_width", camera.width)
    storage.write("image_height", camera.height)
    storage.write("fisheye_model", int(camera.model == "fisheye"))
    matrix, distortion = opencv_matrices(camera)
    storage.write("camera_matrix", matrix)
    storage.write("distortion_coefficients", distortion[None])
    for key in STATED:
        if (value := getattr(camera, key)) is not None:
            storage.write(key, value)
    if camera.width and not (0 <= camera.cx <= camera.width and 0 <= camera.cy <= camera.height):
        storage.write("cropped", 1)
    directive, _, body = storage.releaseAndGetString().partition("---\n")
    text = f"{directive}---\n{COMMENT}{body}"  # OpenCV knows YAML by its first line
    path.write_text(text, encoding="utf-8")
