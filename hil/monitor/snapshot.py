"""A captured frame with its landmarks marked and enlarged, for aiming and focusing."""

import math
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from hil.report.annotate import MEASURED, annotate
from onboard.interface.messages import Picture

LATEST = "snapshot.png"
TILE_PX = 128
HALF_PX = 8  # at least, of the square around a landmark
MOST_TILES = 16
CLIPPED = 4  # pixels at the frame's brightest value, which noise would otherwise tell apart


def save_snapshot(folder: Path, picture: Picture, pixels: NDArray[Any]) -> str:
    """Returns the file's name, and what it shows."""
    taken = (path.stem.split("-")[1] for path in folder.glob("snapshot-*.png"))
    name = f"snapshot-{1 + max((int(each) for each in taken if each.isdecimal()), default=0):04}"
    marked = annotate(pixels, picture.pose, picture.setup)
    spots = dict(list(_spots(picture, pixels).items())[:MOST_TILES])
    if spots:
        marked = np.vstack([marked, _tiles(spots, int(pixels.max()), marked.shape[1])])
    png = cv2.imencode(".png", marked[..., ::-1])[1].tobytes()
    (folder / f"{name}.png").write_bytes(png)
    (folder / f"{name}-raw.png").write_bytes(cv2.imencode(".png", pixels)[1].tobytes())
    unfinished = folder / f".{LATEST}"  # a viewer that has it open must never see half of it
    unfinished.write_bytes(png)
    unfinished.replace(folder / LATEST)
    return f"{name}.png: frame {picture.pose.frame}, {_in_words(picture, pixels, spots)}"


def width_px(spot: NDArray[Any]) -> float:
    """Full width at half maximum: the diameter of a disc as large as what is beyond half height."""
    rim = np.concatenate([spot[0], spot[-1], spot[:, 0], spot[:, -1]])
    fine = cv2.resize(spot.astype(np.float32), None, fx=8, fy=8, interpolation=cv2.INTER_CUBIC)
    height = np.abs(fine - np.median(rim))
    return 2 * math.sqrt((height > 0.5 * height.max()).sum() / 64 / math.pi)


def _spots(picture: Picture, pixels: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """The square around each landmark that was measured, by its name."""
    pose, setup, spots = picture.pose, picture.setup, {}
    range_m = math.hypot(*pose.position_m or ()) or math.inf
    for index, (u, v) in zip(pose.landmarks, pose.pixels, strict=True):
        landmark = setup.target.landmark[index]
        half = min(HALF_PX + round(2 * setup.camera.fx * landmark.radius_m / range_m), TILE_PX // 2)
        rows, columns = (np.arange(-half, half + 1) + round(each) for each in (v, u))
        spots[landmark.name] = pixels.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
    return spots


def _tiles(spots: dict[str, NDArray[Any]], brightest: int, width: int) -> NDArray[np.uint8]:
    side = min(TILE_PX, width)
    across = width // side
    sheet = np.full((side * math.ceil(len(spots) / across), width, 3), 40, np.uint8)
    for place, (name, spot) in enumerate(spots.items()):
        top, left = (side * each for each in divmod(place, across))
        grey = cv2.convertScaleAbs(spot, alpha=255 / max(brightest, 1))
        large = cv2.resize(grey, (side - 2, side - 2), interpolation=cv2.INTER_NEAREST)
        sheet[top + 2 : top + side, left + 1 : left + side - 1] = large[..., None]
        for words, down in ((name[:14], 16), (f"{width_px(spot):.1f} px", side - 6)):
            at = left + 5, top + down
            cv2.putText(sheet, words, at, cv2.FONT_HERSHEY_SIMPLEX, 0.42, MEASURED, 1, cv2.LINE_AA)
    return sheet


def _in_words(picture: Picture, pixels: NDArray[Any], spots: dict[str, NDArray[Any]]) -> str:
    brightest = int(pixels.max())
    clipped = ", probably clipped" * bool(
        (pixels == brightest).sum() >= CLIPPED and brightest > 127
    )
    words = f"{picture.pose.status}, brightest pixel {brightest}{clipped}"
    if spots:
        words += f", median spot width {np.median([width_px(s) for s in spots.values()]):.1f} px"
    return words
