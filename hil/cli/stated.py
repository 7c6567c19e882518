"""The options that replace what the camera's and the target's files say, for any command."""

import inspect
from collections.abc import Callable, Collection
from functools import wraps
from typing import Annotated, Any

from typer import Option

from onboard.interface.errors import InputError

Command = Callable[..., None]


def _option(kind: object, words: str, *names: str, metavar: str | None = "N") -> object:
    panel = "Camera and target"
    return Annotated[kind, Option(*names, metavar=metavar, help=words, rich_help_panel=panel)]


_OPTIONS = {
    "rectified": _option(bool, "The frames are undistorted already.", "--rectified", metavar=None),
    "bayer": _option(bool, "The frames are raw Bayer mosaics.", "--bayer", metavar=None),
    "readout_ms": _option(
        float | None, "A rolling shutter's time from the top row to the bottom; 0 if it is global."
    ),
    "transfer": _option(
        str | None, "How pixel values encode light: linear, srgb or bt709.", metavar="CURVE"
    ),
    "focal_sigma_percent": _option(float | None, "The uncertainty of the focal length."),
    "center_sigma_px": _option(
        float | None, "That of the principal point.", "--center-sigma-px", "--centre-sigma-px"
    ),
    "landmark_sigma_mm": _option(float | None, "That of each coordinate of each landmark."),
    "tip_sigma_mm": _option(float | None, "By how much all the rods may look longer or shorter."),
    "sun": _option(str | None, "Towards the Sun, in camera axes.", metavar="X,Y,Z"),
}
_FLAGS = ("rectified", "bayer")


def with_options(leaving_out: Collection[str] = ()) -> Callable[[Command], Command]:
    """The command gets them in its last parameter, `**stated`, as the Python calls' keywords."""
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=False if name in _FLAGS else None,
            annotation=annotation,
        )
        for name, annotation in _OPTIONS.items()
        if name not in leaving_out
    ]

    def decorate(command: Command) -> Command:
        @wraps(command)
        def call(**given: Any) -> None:
            if given.get("sun") is not None:
                given["sun"] = _direction(given["sun"])
            command(**given)

        parameters = [*list(inspect.signature(command).parameters.values())[:-1], *added]
        call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        return call

    return decorate


def _direction(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.strip("[]() ").split(",")))
    except ValueError:
        raise InputError(f"--sun {text!r:.40} is not like 0.5,-0.3,-0.8") from None
