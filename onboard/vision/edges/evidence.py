"""How well the frame bears out a fit of edges."""

import math
from typing import NamedTuple

from onboard.kernels.compiled import inline, kernel
from onboard.kernels.primitives import bits_of
from onboard.vision.edges.edge import EdgeFit
from onboard.vision.edges.lines import is_sky
from onboard.vision.spots.image import Image

MEASURED = 0.5  # the belief in a step at which its edge counts as found


class Support(NamedTuple):
    evidence: float  # the log-likelihood of each edge over that of clutter, times its length in px
    gain: float  # the part of that which is in its favour
    found: int
    share: float  # of the edges that should have shown, beyond what chance would give
    absent_px: float  # the length of those that did not, each by how sure it was to


NO_SUPPORT = Support(-math.inf, 0.0, 0, 0.0, 0.0)


@kernel
def support_of(edges: EdgeFit, image: Image) -> Support:
    """An edge in the dark is likely in a shadow, so it counts for little either way."""
    evidence = gain = wanted = got = absent_px = 0.0
    found = 0
    for edge in edges.edges[: edges.count]:
        term = edge.length_px * _logarithm(edge.odds)
        evidence, gain = evidence + term, gain + max(term, 0.0)
        if edge.count < 0 or is_sky(edges, image, edge.brightest):
            continue
        measured, weight = edge.belief > MEASURED, 1.0
        if edge.is_line or not edge.against_sky:
            weight = 0.5 * (max(edge.inside_lit, edge.outside_lit) + measured)
        chance = min(edge.clutter * 2.0 * math.sqrt(edges.tolerance_px**2 + edge.spread2), 0.5)
        wanted, got = wanted + weight * (1.0 - chance), got + weight * (measured - chance)
        absent_px += 0.0 if measured else weight * edge.length_px
        found += measured
    return Support(evidence, gain, found, got / (wanted + 1e-9), absent_px)


@inline
def _logarithm(value: float) -> float:
    """To within 0.03, from the number's own bits. libm's is slow, and differs among processors."""
    return (bits_of(value) * 2.0**-52 - 1022.957) * math.log(2.0)
