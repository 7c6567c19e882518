"""Plots that the user asks for by name."""

from pathlib import Path
from typing import TYPE_CHECKING

from hil.formats.files.guard import check_outputs
from hil.formats.files.signature import WRITTEN_BY
from onboard.interface.errors import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".svg", ".pdf")


def check_figure_name(path: Path) -> None:
    known = path.suffix.lower() in SUFFIXES
    require(known, f"{path}: a plot's name must end in one of {', '.join(SUFFIXES)}")


def write_figure(path: Path, figure: "Figure") -> None:
    check_figure_name(path)
    check_outputs([], [path])
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110, metadata={"Creator": WRITTEN_BY})
