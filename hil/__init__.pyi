# The one list of public names. Once a name is released, it stays. No folder may share one.

from groundsim.design.coverage import CoverageRequest as CoverageRequest
from groundsim.design.strips import StripsRequest as StripsRequest
from groundsim.orbits.elements import Elements as Elements
from hil.campaigns.call import campaign as campaign
from hil.comparison.call import compare as compare
from hil.conformance.call import check as check
from hil.formats.camera.load import load_camera as load_camera
from hil.formats.orbit.load import load_orbit as load_orbit
from hil.formats.target.file import load_target as load_target
from hil.loop.options import Loop as Loop
from hil.monitor.call import watch as watch
from hil.runs.call import replay as replay
from hil.runs.call import run as run
from hil.runs.headroom import headroom as headroom
from hil.runs.render import render as render
from hil.runs.track import pose as pose
from hil.runs.track import track as track
from hil.scenarios.copy import new as new
from hil.sources.options import Tracking as Tracking
from hil.tools.coverage.call import coverage as coverage
from hil.tools.error_budget.call import error_budget as error_budget
from hil.tools.qso.call import qso as qso
from hil.tools.smear.call import Optics as Optics
from hil.tools.smear.call import smear as smear
from hil.tools.strips.call import strips as strips
from onboard.interface.program import Agility as Agility
