"""What there is to see, and how bright it is. Brightness is in counts, before blur and clipping."""

from dataclasses import dataclass

from onboard.interface.errors import require
from onboard.interface.schema import Vector

IN_COUNTS = ("landmarks", "dark_landmarks", "rods", "body", "shade", "earth", "star_flux")


@dataclass(frozen=True)
class Scene:
    landmarks: float = 600.0
    dark_landmarks: float = 5.0
    rods: float = 900.0  # those of `tip` landmarks
    body: float = 420.0  # a face square to the Sun
    shade: float = 0.05  # the share of that on a face turned away from it
    glare: float = 0.0  # the share of the body's light that the lens scatters around it
    glare_px: float = 8.0
    earth: float = 200.0  # its brightest cloud, under a high Sun
    stars: int = 0  # in a frame, on average
    star_flux: tuple[float, float] = (60.0, 6000.0)  # of the faintest and the brightest
    glints: float = 0.0  # brief flashes on and around the craft, in a frame, on average
    dark_s: tuple[tuple[float, float], ...] = ()  # spells in which the craft is unlit
    blinded_s: tuple[tuple[float, float], ...] = ()  # and in which the Sun floods the lens
    sun: Vector | None = None  # towards a lamp that is fixed in camera axes, in place of the Sun
    sun_glare: float | None = None  # the counts that the lens scatters in its direction
    shadows: bool | None = None
    earth_albedo: float | None = None  # for the light that the Earth throws on the craft
    star_mag: tuple[float, float] = (6.0, 1.0)  # in place of `star_flux`, with a data sheet

    def __post_init__(self) -> None:
        levels = [self.landmarks, self.dark_landmarks, self.rods, self.body, self.earth]
        levels.append(self.sun_glare or 0.0)
        require(min(levels) >= 0 and max(levels) < 1e9, "a brightness must be from 0 to 1e9")
        require(0 <= self.shade <= 1 and 0 <= self.glare <= 1, "shade and glare are from 0 to 1")
        require(1 <= self.glare_px <= 200, "glare_px must be from 1 to 200")
        require(0 <= self.stars <= 5000, "stars must be from 0 to 5,000")
        require(0 <= self.glints <= 100, "glints must be from 0 to 100")
        require(0 < self.star_flux[0] <= self.star_flux[1], "star_flux is the least, then the most")
        faintest, brightest = self.star_mag
        require(-5 <= brightest <= faintest <= 20, "star_mag is the faintest, then the brightest")
        require(self.sun is None or any(self.sun), "sun is a direction, so it cannot be zero")
        require(0 <= (self.earth_albedo or 0) <= 1, "earth_albedo must be from 0 to 1")
        spells = self.dark_s + self.blinded_s
        require(all(start < end for start, end in spells), "a spell must end after it starts")


def during(spells: tuple[tuple[float, float], ...], t_s: float) -> bool:
    return any(start <= t_s < end for start, end in spells)
