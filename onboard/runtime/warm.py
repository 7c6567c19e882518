"""Every entry that any message could call for."""

from onboard.attitude.pilot import accept_program, fly
from onboard.attitude.sighting import pass_to_control, pass_to_tracker
from onboard.kernels.entries import compiled
from onboard.kernels.signature import Entry
from onboard.runtime.wire import codec
from onboard.vision.estimators.by_edges import follow_edges, search_edges
from onboard.vision.estimators.guard import begin_frame, end_frame
from onboard.vision.estimators.paper import paper_step
from onboard.vision.estimators.state import follow_frame, search_frame
from onboard.vision.readout.windows import plan_windows

TRACKING = follow_frame, search_frame, begin_frame, end_frame
EDGES = follow_edges, search_edges
FLYING = fly, accept_program, pass_to_tracker, pass_to_control
OTHERS = *codec.ENTRIES, plan_windows, paper_step
ENTRIES: tuple[Entry, ...] = (*TRACKING, *EDGES, *FLYING, *OTHERS)


def warm() -> None:
    """Compile or load them, so that no message waits for that."""
    compiled(*ENTRIES)
