# The one list of public names. Once a name is released, it stays.

from onboard.interface.camera import Camera as Camera
from onboard.interface.errors import InputError as InputError
from onboard.interface.errors import LinkError as LinkError
from onboard.interface.errors import PeewitError as PeewitError
from onboard.interface.messages import Hint as Hint
from onboard.interface.messages import Orbit as Orbit
from onboard.interface.messages import Region as Region
from onboard.interface.messages import RoughPose as RoughPose
from onboard.interface.target import Box as Box
from onboard.interface.target import Landmark as Landmark
from onboard.interface.target import Target as Target
from onboard.vision.estimators.points import PoseSolver as PoseSolver
from onboard.vision.estimators.tracker import Tracker as Tracker
from onboard.vision.tracking.estimate import Estimate as Estimate

__version__: str
