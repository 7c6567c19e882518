"""What the user marks on their footage: hints, rough poses and masks."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

from hil.formats.files.reading import about
from hil.formats.footage.images import read_image
from onboard.interface.errors import InputError, require
from onboard.interface.messages import Hint, Region, RoughPose

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_AT_FRAME = r"(?:@\s*(\d+))?"
_HINT = re.compile(rf"(.+?)\s*={_NUMBER},{_NUMBER}{_AT_FRAME}")
_POSE = re.compile(",".join([_NUMBER] * 7) + _AT_FRAME)
_RECTANGLE = re.compile(",".join([r"\s*(-?\d+)\s*"] * 4))


def parse_hints(texts: Iterable[str]) -> dict[int | None, list[Hint]]:
    """`NAME=U,V` or `NAME=U,V@FRAME`, by frame. None stands for the first frame taken."""
    hints: dict[int | None, list[Hint]] = defaultdict(list)
    for text in texts:
        if not (found := _HINT.fullmatch(text.strip())):
            raise InputError(f"--hint {text}: write it as NAME=U,V or NAME=U,V@FRAME")
        name, u, v, frame = found.groups()
        hints[None if frame is None else int(frame)].append(Hint(name, float(u), float(v)))
    return dict(hints)


def parse_poses(texts: Iterable[str]) -> dict[int | None, RoughPose]:
    """`X,Y,Z,QW,QX,QY,QZ`, perhaps with `@FRAME`, by frame."""
    poses: dict[int | None, RoughPose] = {}
    for text in texts:
        with about(f"--pose {text:.80}"):
            found = _POSE.fullmatch(text.strip("[]() "))
            require(found, "write it as X,Y,Z,QW,QX,QY,QZ, in metres, and perhaps with @FRAME")
            assert found
            x, y, z, qw, qx, qy, qz = map(float, found.groups()[:7])
            frame = None if found[8] is None else int(found[8])
            require(frame not in poses, "that frame has a pose already")
            poses[frame] = RoughPose((x, y, z), (qw, qx, qy, qz))
    return poses


def parse_masks(texts: Iterable[str], width: int, height: int) -> tuple[Region, ...]:
    """Each is a rectangle, `X,Y,WIDTH,HEIGHT`, or a picture that is black where to ignore."""
    regions: list[Region] = []
    for text in texts:
        with about(f"--mask {text}"):
            if found := _RECTANGLE.fullmatch(text):
                region = Region(*map(int, found.groups()))
                require(region.x < width and region.y < height, "it is outside the frame")
                regions.append(region)
            else:
                require(Path(text).exists(), "it is neither X,Y,WIDTH,HEIGHT nor a picture")
                regions += _black_regions(Path(text), width, height)
    return tuple(regions)


def _black_regions(path: Path, width: int, height: int) -> list[Region]:
    picture = read_image(path)
    require(picture.shape == (height, width), f"it must be {width}×{height} px, like the frames")
    black = picture <= picture.max() // 8
    require(not black.all(), "it is black all over, which leaves nothing to look at")
    tops = [0, *(np.flatnonzero((black[1:] != black[:-1]).any(axis=1)) + 1).tolist(), height]
    regions = []
    for top, bottom in pairwise(tops):
        edges = np.flatnonzero(np.diff(black[top], prepend=False, append=False)).reshape(-1, 2)
        regions += [Region(left, top, right - left, bottom - top) for left, right in edges.tolist()]
    return regions
