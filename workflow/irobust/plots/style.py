"""The one look of every figure: colours, fonts, sizes, and how a figure reaches a file."""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from irobust.arrays import Floats
from irobust.atomic import FilePath, atomic
from irobust.errors import InputError

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
RED = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PINK = "#CC79A7"
SKY = "#56B4E9"
GREY = "#6B6B6B"
BLACK = "#000000"
CYCLE = (BLUE, RED, GREEN, ORANGE, PINK, SKY)

#: The mocks' 1, 2 and 3 sigma bands.
BANDS = ("#A6A6A6", "#C9C9C9", "#E8E8E8")
#: The width of a journal's column, in inches.
COLUMN = 3.4
#: With more points than this, a scatter is stored in the PDF as an image.
RASTER_ABOVE = 3000


@dataclass(frozen=True)
class Style:
    """The ``style`` section of the config."""

    colour: str = RED
    font: str = "serif"
    font_size: float = 9.0
    dpi: int = 200
    #: The template of the bands in the iR-PDF's left panel, and the binning of its right panel.
    bands: str = "gaussian"
    scaled_bins: str = "coarse"
    #: Up to two [low, high] for the figures of single bins; the strongest bins make up the rest.
    shown_bins: Sequence[Sequence[float]] = ()

    def __post_init__(self) -> None:
        if not is_color_like(self.colour):
            raise InputError(f"style.colour is {self.colour!r}; give a name or '#RRGGBB'.")


@contextmanager
def context(style: Style | None = None) -> Iterator[None]:
    """Apply the style, whatever the user's matplotlibrc says. Draw and save inside it."""
    style = style or Style()
    serif = style.font == "serif"
    size = style.font_size * (1 if serif else 0.86)  # DejaVu's letters are that much larger
    settings: dict[Any, Any] = {
        "font.family": ["STIXGeneral", "DejaVu Sans"] if serif else ["DejaVu Sans"],
        "mathtext.fontset": "stix" if serif else "dejavusans",
        "font.size": size,
        "axes.titlesize": 0.95 * size,
        "axes.titley": 1.0,  # spares the search for a place above the tick labels
        "axes.linewidth": 0.6,
        "axes.prop_cycle": cycler(color=CYCLE),
        "axes.formatter.useoffset": False,
        "lines.linewidth": 1.1,
        "legend.frameon": False,
        "legend.fontsize": 0.88 * size,
        "legend.handlelength": 1.6,
        "legend.labelspacing": 0.3,
        "legend.columnspacing": 1.1,
        "legend.handletextpad": 0.5,
        "figure.dpi": style.dpi,
        "savefig.dpi": style.dpi,
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        "xtick.top": True,
        "ytick.right": True,
    }
    for tick in ("xtick", "ytick"):
        settings |= {
            f"{tick}.direction": "in",
            f"{tick}.labelsize": 0.92 * size,
            f"{tick}.major.width": 0.6,
            f"{tick}.minor.width": 0.4,
        }
    with mpl.rc_context(), warnings.catch_warnings():
        # A name in a script that the bundled fonts lack shows as boxes; the report has it in full.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        mpl.rcdefaults()
        mpl.rcParams.update(settings)
        yield


class _Figure(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def new_figure(columns: int = 1, height: float = 2.8) -> Figure:
    """An empty figure, one or two journal columns wide and ``height`` inches high."""
    figure = _Figure(figsize=(COLUMN * columns + 0.2 * (columns - 1), height), layout="constrained")
    FigureCanvasAgg(figure)  # the layout and the PNG then measure each text once between them
    return figure


def finish(figure: Figure) -> None:
    """Lay the figure out once and for all, so that it looks the same wherever it is saved."""
    if layout := figure.get_layout_engine():
        layout.execute(figure)
        figure.set_layout_engine(None)


def save(figure: Figure, paths: Iterable[FilePath]) -> None:
    """Write the figure in the format of each path's suffix."""
    finish(figure)
    for path in map(Path, paths):
        undated = {"CreationDate": None} if path.suffix == ".pdf" else None
        with atomic(path) as partial:
            figure.savefig(partial, format=path.suffix[1:], metadata=undated)


def plain(text: object, limit: int = 40) -> str:
    """A user's text as a label: one line, at most ``limit`` characters, never read as maths."""
    label = "".join(c if c.isprintable() else " " for c in str(text))
    if len(label) > limit:
        label = label[: limit - 1] + "…"
    if label.startswith("_"):  # Matplotlib would leave it out of a legend
        label = " " + label
    return label.replace("$", r"\$")


def note(ax: Axes, text: str) -> None:
    """Say, in place of a plot, why there is nothing to draw."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set_axis_off()


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Make the y axis a list, with row 0 at the top."""
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)
    for each in ax.get_shared_y_axes().get_siblings(ax):
        each.tick_params(axis="y", length=0, right=False)


def row_bands(ax: Axes, low: ArrayLike, high: ArrayLike, shade: str, label: str = "") -> None:
    """Shade each row of a list from `low` to `high`. This is much quicker than a bar for each."""
    y = np.add.outer(range(np.size(low)), [-0.37, 0.37, np.nan]).ravel()
    ax.fill_betweenx(y, np.repeat(low, 3), np.repeat(high, 3), color=shade, lw=0, label=label)


def error_bars(ax: Axes, x: Floats, y: Floats, sigma: Floats, **look: Any) -> None:
    """Draw thin vertical bars as one broken line, which is much quicker than a line for each."""
    ends = np.column_stack([y - sigma, y + sigma, np.nan * y]).ravel()
    ax.plot(x.repeat(3), ends, linewidth=0.4, **look)


def log_x_if_wide(ax: Axes, x: Floats) -> None:
    """Give positive values that span over a decade a logarithmic axis, with plain numbers."""
    if 0 < 10 * x.min() < x.max():
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if x.max() < 300 * x.min() else (1,)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
