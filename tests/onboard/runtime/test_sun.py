"""The Sun's direction reaches the tracker from any message that has it."""

from dataclasses import replace

import numpy as np
import pytest

from onboard.interface.control import Readings
from onboard.interface.messages import Frame
from onboard.runtime.cycle import Cycle
from tests.support.flights import mission
from tests.support.scenes import scene

SUN, ELSEWHERE = (0.6, 0.5, -0.6), (-0.6, -0.5, -0.6)
CRAFT = scene().target
SUNLIT = replace(CRAFT, landmark=tuple(replace(each, light="sun") for each in CRAFT.landmark))
LIT = scene(target=SUNLIT, seen={"sun": SUN}, duration_s=0.03)


def error_m(configured=None, read=None, framed=None):
    cycle, flight, (truth, pixels) = Cycle(), mission("cubesat"), next(LIT.frames())
    cycle.configure(replace(LIT.setup, sun=configured))
    cycle.equip(flight.equipment)
    cycle.control(Readings(0, 0.0, (0, 0, 0), (0, 0, 0), sun=read))
    pose = cycle.track(Frame(0, 0.0, 8, sun=framed), pixels.reshape(-1))
    return np.linalg.norm(pose.position_m - truth.position_m)


@pytest.mark.parametrize(
    "suns", [(SUN, None, None), (ELSEWHERE, SUN, None), (ELSEWHERE, ELSEWHERE, SUN)]
)
def test_the_latest_word_of_the_sun_corrects_sunlit_balls(suns):
    assert error_m(*suns) < 0.2 * error_m()
