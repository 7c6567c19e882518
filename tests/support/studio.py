"""Single pictures of a target that stands still, before the sensor adds its noise."""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from groundsim.camera.renderer import Renderer
from groundsim.camera.scene import Scene
from groundsim.camera.sensor import Sensor
from groundsim.camera.truth import TargetTruth
from groundsim.shapes.surface import NOTHING, Finish, Surface
from groundsim.shapes.target import Mesh, MeshedTarget
from onboard import Camera, Landmark

PINHOLE = Camera(800, 800, 319.5, 239.5, 640, 480)
FRONTAL = (0, 0, -1)  # the Sun, behind the camera
OUT_OF_SIGHT = [
    Landmark(f"far{k}", (*xy, -500), 1e-3) for k, xy in enumerate([(0, 0), (9, 0), (0, 9)])
]


def still(position, turn_deg=(0, 0, 0)):
    turn = Rotation.from_rotvec(turn_deg, degrees=True).as_matrix()
    return TargetTruth.at_rest(np.array(position, float), turn)


def solid(*parts, finish=Finish()):  # noqa: B008
    corners = np.concatenate([part.triangles for part in parts])
    return Surface.of(corners, np.tile(finish, (len(corners), 1)))


def craft(surface=NOTHING, *landmarks):
    """A target needs four landmarks or none, so three more are put behind the camera."""
    marks = (*landmarks, *OUT_OF_SIGHT) if landmarks else ()
    return MeshedTarget(marks, mesh=Mesh(file=""), surface=surface)


def studio(target, sun=FRONTAL, camera=PINHOLE, sensor=None, **scene):
    """Unless the sensor has a data sheet, a white face square to the Sun has a brightness of 1."""
    sensor = sensor or Sensor()
    counts = {} if sensor.has_data_sheet else {"body": 1.0, "shade": 0.0, "landmarks": 1.0}
    lamp = None if sun is None else tuple(sun)
    return Renderer(camera, sensor, Scene(**counts | scene, sun=lamp, sun_glare=0), target, seed=1)


def picture(target, truth, *arguments, **keywords):
    return studio(target, *arguments, **keywords).expose(truth).astype(float)


def centre_of(image):
    """As (u, v)."""
    return np.array(ndimage.center_of_mass(image))[::-1]
