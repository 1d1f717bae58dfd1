"""Read two datasets, and compare them."""

from collections.abc import Mapping, Sequence
from typing import Any

from irobust.comparison.analysis import Comparison, compare
from irobust.running.stages.prepare import read_dataset


def compare_datasets(
    settings: Mapping[str, Any],
    datasets: Sequence[Mapping[str, Any]],
    search: Sequence[str] = (),
) -> Comparison:
    """Return the comparison that the settings describe. `search` is as for `read_dataset`."""
    # There are no subsets here, so a table may be shorter than two of them.
    a, b = (read_dataset({**own, "min_size": None}, search=search) for own in datasets)
    options = {
        key: settings[key] for key in ("aliases", "model", "bao", "cmb", "constraint", "seed")
    }
    return compare(a, b, titles=[own["title"] for own in datasets], **options)
