"""The image's motion, in words and as JSON."""

import json
from collections.abc import Callable
from dataclasses import dataclass

Velocity = Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class ImageMotion:
    figures: dict[str, float]
    velocity: Velocity  # in metres a second, at any place in the plane

    def as_json(self) -> str:
        return json.dumps(self.figures, indent=2)

    def __str__(self) -> str:
        return "\n".join(f"{name:<18}{value:z12.6g}" for name, value in self.figures.items())
