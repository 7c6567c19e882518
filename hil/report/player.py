"""The instants at which a page's slider stops, and the video that shows them."""

from dataclasses import dataclass

from hil.report.gallery import Gallery
from hil.report.video import evenly_spread, playback_rate_hz, video_of
from hil.verdict.run_log import RunLog

MOST_STOPS = 900  # with no video, whose frames are otherwise the stops


@dataclass(frozen=True)
class Player:
    steps: list[int]  # the frame's or cycle's number, at each stop
    times_s: list[float]
    rate_hz: int  # stops a second
    webm: bytes | None = None


def player_of(log: RunLog, gallery: Gallery) -> Player | None:
    """None for a run that has no time step."""
    if log.source.setup and (stills := gallery.stills()):
        video = video_of(stills, log.source.setup)
        steps, times_s = [s.frame for s in video.stills], [round(s.t_s, 6) for s in video.stills]
        return Player(steps, times_s, video.rate_hz, video.webm)
    if not (rows := evenly_spread(MOST_STOPS, len(log.history))):
        return None
    steps, times_s = log.history["frame"][rows].tolist(), log.history["t_s"][rows].round(6).tolist()
    return Player(steps, times_s, playback_rate_hz(len(rows), times_s[-1] - times_s[0]))
