"""The steps in brightness along one search line, each to a fraction of a pixel."""

import math

import numpy as np

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.record import Singles
from onboard.kernels.vector import clamp
from onboard.vision.edges.appearance import CLEAR_PX
from onboard.vision.edges.edge import BLOOM, MOST_STEPS, SHADING, Edge, Step
from onboard.vision.spots.image import Image

MARGIN = 3  # samples at each end of a line, in which no step can be centred
MEAN = 3  # the row that holds that of the other three
LEAST_CONTRAST = 1.6  # times the noise, across two samples
LEAST_SHARE = 0.02  # of the brightness, since the noise grows with that
ASKEW = 0.6  # the tangent of the angle at which a step has half its merit
OVEREXPOSED = 0.97  # of white
CLIPPED = 0.3  # samples, by which clipped steps differ among themselves
FAINT = 0.4  # samples: the error of a step that is barely above the noise
RIM = 0.15  # of a step: if it falls back by this much just beyond, that side is a narrow band
UNKNOWN_RIM_PX = 0.6  # the width of one that the model lacks
SHARED_DOUBT = 0.6  # of the errors that the steps are known to be open to
SLIGHT_BLOOM = 0.4  # a step that is not clipped spreads only by a curve that was not undone


@kernel
def find_steps(
    edge: Edge, rows: Singles, image: Image, half: int, stride: int, least: float
) -> None:
    """Keep the strongest that have the `least` contrast, from the outside inwards."""
    mean, last = rows[MEAN, : 2 * half + 1], 2 * half
    _average(mean, rows, edge)
    pitch = stride * max(abs(edge.normal_u), abs(edge.normal_v))
    edge.count, seen = 0, 0
    is_plain = edge.brightest - edge.darkest <= least
    for k in range(last - MARGIN, last if is_plain else MARGIN - 1, -1):
        here = _response(mean, k, edge.is_line)
        if abs(here) < least + LEAST_SHARE * mean[k]:
            continue
        inner = _response(mean, k - 1, edge.is_line) / here
        outer = _response(mean, k + 1, edge.is_line) / here
        if inner >= 1.0 or outer > 1.0 or (edge.is_line and not _is_ridge(mean, k, here)):
            continue
        skew2 = ((rows[2, k] - rows[0, k]) * stride / (ASKEW * (stride + 1) * here)) ** 2
        place = _place_for(edge, abs(here) / (1.0 + skew2)) if skew2 < 3.0 else -1
        seen += skew2 < 3.0
        if place >= 0:
            step, faintness = edge.steps[place], (least / here) ** 2
            step.offset, step.contrast = pitch * (k - half + _vertex(inner, 1.0, outer)), here
            step.merit = (1.0 - 0.8 * faintness) / (1.0 + skew2)
            step.spread2 = faintness * (FAINT * pitch) ** 2
            step.offset_kind, step.sensitivity = SHADING, 0.0
            if not edge.is_line:
                _read_shape(step, edge, image, mean, k, pitch)
    edge.clutter = seen / (pitch * (last + 1 - 2 * MARGIN))


@inline
def _average(mean: Singles, rows: Singles, edge: Edge) -> None:
    darkest, brightest = np.float32(math.inf), np.float32(0.0)
    for k in range(len(mean)):
        mean[k] = (rows[0, k] + rows[1, k] + rows[2, k]) * np.float32(1 / 3)
        darkest = mean[k] if mean[k] < darkest else darkest
        brightest = mean[k] if mean[k] > brightest else brightest
    edge.darkest, edge.brightest, edge.outermost = float(darkest), float(brightest), mean[-1]


@inline
def _response(mean: Singles, k: int, is_line: bool) -> float:
    if is_line:
        return 1.0 * mean[k] - 0.5 * (mean[k - 2] + mean[k + 2])
    return 1.0 * (mean[k - 1] - mean[k + 1])


@inline
def _is_ridge(mean: Singles, k: int, height: float) -> bool:
    """It falls away on both sides, as the corner of a step does not."""
    return min((mean[k] - mean[k - 2]) / height, (mean[k] - mean[k + 2]) / height) >= 0.3


@inline
def _place_for(edge: Edge, strength: float) -> int:
    """A free one, or that of a weaker step, or -1. Against the sky, the outermost stays."""
    if edge.count < MOST_STEPS:
        edge.count += 1
        return edge.count - 1
    place = -1
    for k in range(1 if edge.against_sky else 0, MOST_STEPS):
        if abs(edge.steps[k].contrast) * edge.steps[k].merit < strength:
            place, strength = k, abs(edge.steps[k].contrast) * edge.steps[k].merit
    return place


@inline
def _read_shape(step: Step, edge: Edge, image: Image, mean: Singles, k: int, pitch: float) -> None:
    """Allow for what is beside a step: overexposure, a narrow rim, or a limb that darkens."""
    bright, dark = max(mean[k - 2], mean[k + 2]), min(mean[k - 2], mean[k + 2])
    if bright > OVEREXPOSED * image.clip:
        step.offset_kind, step.sensitivity = BLOOM, math.copysign(1.0, step.contrast)
        step.spread2 += (CLIPPED * pitch) ** 2
        return
    for side in range(-1, 0 if edge.against_sky else 2, 2):
        # In heights of the step, rising away from it on this side.
        sense, end = -side / step.contrast, min(max(k + 4 * side, 0), len(mean) - 1)
        at, first, second = sense * mean[k], sense * mean[k + side], sense * mean[k + 2 * side]
        third = sense * mean[k + 3 * side]
        fall = max(first, second) - min(third, sense * mean[end])
        if fall > RIM:
            is_first = first > second
            top = (
                1.0 + _vertex(at, first, second)
                if is_first
                else 2.0 + _vertex(first, second, third)
            )
            reach = top * pitch - side * (step.offset - pitch * (k - len(mean) // 2))
            _allow_for_rim(step, edge, side, min(fall, 1.0), reach, pitch)
        elif fall < -RIM and side < 0:
            step.offset -= edge.is_round * max(2.2 * (fall + 0.1), -0.8) * pitch
            step.spread2 += ((1.8 if edge.is_round else 0.4) * fall * pitch) ** 2
    spreading = SLIGHT_BLOOM * (1.0 - dark / (bright + 1e-9))
    doubt = SHARED_DOUBT * math.sqrt(step.spread2 + edge.spread2) / pitch
    step.sensitivity = math.copysign(spreading + doubt, step.contrast)


@inline
def _allow_for_rim(
    step: Step, edge: Edge, side: int, fall: float, reach: float, pitch: float
) -> None:
    """The steps on the two sides of a narrow band push each other apart, though its top stays put.

    `reach` is from the step to that top. The band's width is the model's, if it has one there.
    """
    is_known = edge.gap_px < CLEAR_PX
    if is_known or (fall > 0.7 and reach < 1.25 * pitch):
        width_px = edge.gap_px if is_known else UNKNOWN_RIM_PX
        push = math.sqrt(fall) * max(min(reach, 1.4 * pitch) - 0.5 * width_px, 0.0)
        step.offset += side * push + (edge.shift_px if side * edge.shift_px > 0.0 else 0.0)
        step.spread2 += (0.3 * push) ** 2
    else:
        step.spread2 += (0.3 * fall * pitch) ** 2


@inline
def _vertex(before: float, middle: float, after: float) -> float:
    """Of the parabola through three samples, from the middle one."""
    return clamp(0.5 * (before - after) / (before + after - 2.0 * middle - 1e-12), -1.0, 1.0)
