"""Which step of which program is being flown. Every change of state is in one table.

safe     holds still, with the camera off. The craft starts here.
waiting  has a program. It takes up a first nadir, stare or follow early, and otherwise holds.
running  flies the steps and switches the camera.
done     keeps up a last nadir or follow, and otherwise holds.
"""

from typing import Annotated

from onboard.attitude.guidance import begin, brought_to_rest, pointing_at, reference_of
from onboard.attitude.timeline import FOLLOW, NADIR, STARE, Timeline
from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Floats, Record
from onboard.kernels.rotation import put_quat, quat
from onboard.kernels.vector import Vec, vec
from onboard.navigation.attitude import AttitudeState
from onboard.navigation.orbit import OrbitState
from onboard.navigation.planet import PlanetModel

SAFE, WAITING, RUNNING, DONE = range(4)
ACCEPTED, STARTED, FINISHED, ABORTED, LOST = range(5)

# fmt: off
NEXT_STATE = (
    # accepted started  finished aborted lost
    (WAITING,  SAFE,    SAFE,    SAFE,   SAFE),  # safe
    (WAITING,  RUNNING, WAITING, SAFE,   SAFE),  # waiting
    (WAITING,  RUNNING, DONE,    SAFE,   SAFE),  # running
    (WAITING,  DONE,    DONE,    SAFE,   SAFE),  # done
)
# fmt: on

STILL = -1  # in place of a step's index: hold the attitude in `Sequencer.held`
STALE_S = 2.0  # a craft not seen for this long is no longer followed


class Sighting(Record):
    """The tracked craft, relative to this one, in inertial axes."""

    t_s: float
    offset: Annotated[Floats, 3]
    drift: Annotated[Floats, 3]


class Sequencer(Record):
    state: int
    begun: int  # how many of the program's steps
    flying: int  # the index of the step that guides the craft, or STILL
    holding: bool  # `held` has been set since the craft last had something else to do
    held: Annotated[Floats, 4]
    events_passed: int
    sighting: Sighting


@kernel
def signal(sequencer: Sequencer, event: int) -> None:
    sequencer.state = NEXT_STATE[sequencer.state][event]
    if event == ACCEPTED:
        sequencer.begun = sequencer.events_passed = 0


@kernel
def sequence(
    sequencer: Sequencer,
    timeline: Timeline,
    planet: PlanetModel,
    orbit: OrbitState,
    body: AttitudeState,
    accel: float,
) -> None:
    """Move on to the step that is due. `body` is how the craft is moving."""
    t_s = orbit.t_s
    if t_s >= timeline.steps[0].start_s:
        signal(sequencer, STARTED)
    while sequencer.state == RUNNING and sequencer.begun < timeline.count:
        if t_s < timeline.steps[sequencer.begun].start_s:
            break
        begin(timeline, sequencer.begun, planet, orbit, body, accel)
        sequencer.begun += 1
    if t_s >= timeline.steps[max(timeline.count - 1, 0)].end_s:
        signal(sequencer, FINISHED)
    while sequencer.events_passed < timeline.event_count:
        if t_s < timeline.events[sequencer.events_passed]:
            break
        sequencer.events_passed += 1
    sequencer.flying = _guiding_step(sequencer, timeline, t_s)
    if sequencer.flying == STILL and not sequencer.holding:
        put_quat(sequencer.held, brought_to_rest(body, accel).attitude)
    sequencer.holding = sequencer.flying == STILL


@inline
def camera_is_on(sequencer: Sequencer) -> bool:
    return sequencer.state == RUNNING and sequencer.events_passed % 2 == 1


@kernel
def demand(
    sequencer: Sequencer,
    timeline: Timeline,
    planet: PlanetModel,
    orbit: OrbitState,
    body: AttitudeState,
) -> AttitudeState:
    """What is asked of the craft at the time of `orbit`: now, or a moment from now."""
    index = sequencer.flying
    if index == STILL:
        return AttitudeState(quat(sequencer.held), Vec(0.0, 0.0, 0.0))
    if timeline.steps[index].kind == FOLLOW:
        seen = sequencer.sighting
        offset = vec(seen.offset) + vec(seen.drift) * (orbit.t_s - seen.t_s)
        return pointing_at(body.attitude, offset, vec(seen.drift))
    if index + 1 < timeline.count and orbit.t_s >= timeline.steps[index].end_s:
        following = timeline.steps[index + 1]  # looked into, if it needs no beginning
        if following.kind == NADIR or following.kind == STARE or following.has_table:
            index += 1
    return reference_of(timeline, index, planet, orbit)


@inline
def _guiding_step(sequencer: Sequencer, timeline: Timeline, t_s: float) -> int:
    index = max(sequencer.begun - 1, 0)
    kind = timeline.steps[index].kind
    if sequencer.state == SAFE:
        return STILL
    if kind == FOLLOW:
        return index if t_s - sequencer.sighting.t_s < STALE_S else STILL
    early_stare = kind == STARE and sequencer.state == WAITING
    return index if sequencer.state == RUNNING or kind == NADIR or early_stare else STILL
