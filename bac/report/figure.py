"""matplotlib, set up once: no window, files that repeat, and names that are plain text and cover little."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Annotation
from matplotlib.ticker import LogLocator

from bac.errors import InputError
from bac.formats.files import replacing

PICTURES = {".png": {"Software": None}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#6a3d9a", "#8c564b", "#a6a600", "#e7298a", "#1b4d3e", "#555555"),
)
DASHES = ((), (5, 2), (1, 1.5), (6, 2, 1, 2), (11, 3), (4, 1.5, 1, 1.5, 1, 1.5), (2.5, 4))
MARKERS = "os^Dv<>Ph*X"
_CHINESE_FONTS = (
    *("Noto Sans CJK TC", "Noto Sans CJK JP", "Noto Sans TC", "Microsoft JhengHei", "PingFang TC"),
    *("Heiti TC", "WenQuanYi Zen Hei", "Arial Unicode MS", "Droid Sans Fallback"),
)
SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
MARGINS = (0.5, 5.0)  # in points, from the marker. The wider is for a crowd
ARROW_WIDTH = 0.8  # in points. Covering an arrow matters less than covering a name


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def line_style(number: int) -> dict[str, Any]:
    """Give a line its colour, and dashes that tell it apart in grey."""
    return {"color": colour(number), "linestyle": (0, DASHES[number % len(DASHES)])}


def marker(number: int) -> str:
    return MARKERS[number % len(MARKERS)]


def require_picture(path: Path) -> None:
    if path.suffix.lower() not in PICTURES:
        raise InputError(f"{path}: a picture's name ends in {', '.join(PICTURES)}")


@cache
def _fonts() -> list[str]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return ["DejaVu Sans", *(name for name in _CHINESE_FONTS if name in installed)]


def can_draw(text: str) -> bool:
    """Whether the installed fonts have every character."""
    return all(ord(char) in _characters() for char in text)


@cache
def _characters() -> frozenset[int]:
    fonts = (font_manager.get_font(font_manager.findfont(name)) for name in _fonts())
    return frozenset(code for font in fonts for code in font.get_charmap())


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Draw it for a notebook, though pyplot has never been set up."""
        picture = BytesIO()
        self.savefig(picture, format="png", dpi=80)
        return picture.getvalue()


@contextmanager
def drawing(path: Path | None, width: float, height: float) -> Iterator[Figure]:
    """A figure to fill. It is saved, atomically, when the block ends, if it has a path."""
    if path:
        require_picture(path)
    style = {
        "font.family": _fonts(),
        "font.size": 9,
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=COLOURS),
        "legend.frameon": False,
        "pdf.fonttype": 42,  # TrueType, which journals ask for
        "svg.hashsalt": "bac",
    }
    with mpl.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _Figure(figsize=(width, height), layout="constrained")
        yield figure
        if path:
            with replacing(path) as draft:
                figure.savefig(draft, dpi=130, metadata=PICTURES[path.suffix.lower()])


def plain_log_axis(axis: mpl.axis.Axis, ends: tuple[float, float] = (1, 1000)) -> None:
    """Label a logarithmic axis plainly, as mathematical text is off. A short one gets more labels."""
    if ends[1] < 100 * ends[0]:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


class Placer(Artist):
    """Draws nothing. It moves the names just before they are drawn, when the scale is known."""

    def __init__(self, axes: Axes, names: Sequence[Annotation], radii: np.ndarray) -> None:
        super().__init__()
        self._to_screen, self._names, self._radii = axes.transData.transform, names, radii
        arrows = (text for text in axes.texts if isinstance(text, Annotation) and text.arrow_patch)
        self._arrows = np.array([(arrow.xyann, arrow.xy) for arrow in arrows]).reshape(-1, 2)
        self.set(zorder=0, in_layout=False)

    def draw(self, renderer: RendererBase) -> None:
        pixels = renderer.points_to_pixels(1.0)
        places = self._to_screen([name.xy for name in self._names]) / pixels
        ends = self._to_screen(self._arrows).reshape(-1, 2, 2) / pixels
        dots = np.linspace(ends[:, 0], ends[:, 1], 40).reshape(-1, 2)
        centres = np.vstack([places, dots])
        halves = np.append(self._radii, np.full(len(dots), ARROW_WIDTH))[:, None] * [1, 1]
        for name, place, radius in zip(self._names, places, self._radii):
            half = np.array(name.get_window_extent(renderer).size) / pixels / 2
            offsets = np.vstack([SIDES * (half + radius + margin) for margin in MARGINS])
            overlap = (half + halves - np.abs(place + offsets[:, None] - centres)).clip(0)
            covered = np.minimum(overlap, 2 * halves).prod(axis=2).sum(axis=1)
            best = offsets[np.argmin(covered + np.repeat(MARGINS, len(SIDES)))]
            name.xyann = tuple(best)
            centres, halves = np.vstack([centres, place + best]), np.vstack([halves, half + 1])
