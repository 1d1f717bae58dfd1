"""Draw the figure of the directed splits."""

from collections.abc import Mapping, Sequence
from typing import Any

from irobust.plots import style
from irobust.plots.splits import draw_splits
from irobust.storage.atomic import FilePath
from irobust.storage.documents import read_json


def run(splits: FilePath, output: Sequence[FilePath], look: Mapping[str, Any]) -> None:
    """Write one panel for each family."""
    with style.context(style.Style(**look)):
        figure = style.new_figure(columns=2)
        draw_splits(figure, read_json(splits))
        style.save(figure, output)
