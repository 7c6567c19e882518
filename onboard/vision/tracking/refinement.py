"""What the pose adds to a spot's measurement: how a ball is lit, and how far it was smeared."""

from onboard.kernels.compiled import Pixels, inline, kernel
from onboard.kernels.vector import Vec, clamp, cross, dot, norm, unit, vec
from onboard.vision.geometry.model import motion_of
from onboard.vision.geometry.newton import Match, miss2
from onboard.vision.geometry.pose import halves, rotation_of
from onboard.vision.spots.centroid import POINT_RADIUS_PX, steady_half_px
from onboard.vision.spots.sunlit import Ball, fit_ball
from onboard.vision.tracking.consider import UNKNOWN_SUN
from onboard.vision.tracking.track import Track

UNRESOLVED_PX = 0.9  # the radius of a ball
RAGGED = 1.5  # px²: whole pixels make a small, round spot look this much longer than it is wide
SHADED = 0.3  # of the brightest ball
STREAK_ERROR = 0.03  # of the length of a spot's motion blur


@inline
def measure_as_ball(track: Track, pixels: Pixels, index: int) -> bool:
    """True if a landmark is a sunlit ball, and its spot is now at the centre of its light."""
    return track.model.marks[index].sunlit and _fit_ball(track, pixels, index)


@kernel
def _fit_ball(track: Track, pixels: Pixels, index: int) -> bool:
    mark, match, sun = track.model.marks[index], track.fit.matches[index], vec(track.model.sun)
    if dot(sun, sun) * mark.radius == 0.0:
        return False
    if match.radius_px < UNRESOLVED_PX:  # its centroid is then that of its light
        return True
    sight = unit(rotation_of(track.fit.pose) @ vec(mark.position) + vec(track.fit.pose.position))
    across = unit(cross(sight, sun + Vec(1e-9, 2e-9, 0.0))) * mark.radius
    sunward_u, sunward_v = _in_image(match, cross(across, sight))
    across_u, across_v = _in_image(match, across)
    ball = Ball(sunward_u, sunward_v, across_u, across_v, clamp(-dot(sun, sight), -1.0, 1.0))
    half_px = steady_half_px(max(match.spot.radius, match.radius_px))
    return fit_ball(track.image, pixels, track.ball_picture, match.spot, ball, half_px)


@kernel
def allow_for_motion_blur(track: Track, index: int) -> None:
    """A streak is as long as the spot's shape shows, and no longer than its move in a frame."""
    mark, match = track.model.marks[index], track.fit.matches[index]
    rotation = rotation_of(track.fit.pose)
    arm, spot = rotation @ vec(mark.position), match.spot
    du, dv = _in_image(match, motion_of(track.model, arm) * track.dt)
    normal, sight = rotation @ vec(mark.normal), unit(arm + vec(track.fit.pose.position))
    tilted2 = (match.radius_px * norm(cross(normal, sight))) ** 2
    streak2 = 3.0 * max(spot.radius**2 - spot.narrow_radius**2 - tilted2 - RAGGED, 0.0)
    error2 = STREAK_ERROR**2 * min(streak2, du * du + dv * dv + miss2(match))
    spot.variance += error2


@inline
def _in_image(match: Match, move: Vec) -> tuple[float, float]:
    return dot(halves(match.grad_u)[0], move), dot(halves(match.grad_v)[0], move)


@kernel
def allow_for_shadows(track: Track) -> None:
    """A ball that is far dimmer than the others is not lit from where they are."""
    brightest = 0.0
    for i, match in enumerate(track.fit.matches):
        if match.used and track.model.marks[i].sunlit:
            brightest = max(brightest, _brightness(match))
    for i, match in enumerate(track.fit.matches):
        if match.used and track.model.marks[i].sunlit and _brightness(match) < SHADED * brightest:
            offset2 = (UNKNOWN_SUN * match.radius_px) ** 2
            match.spot.variance, match.spot.bias2 = match.spot.variance + offset2, offset2
            match.variance += offset2


@inline
def _brightness(match: Match) -> float:
    return match.spot.contrast / clamp(match.radius_px, 1e-3, POINT_RADIUS_PX) ** 2
