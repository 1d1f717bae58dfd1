"""The whole test in one process, for notebooks and scripts."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import fields
from typing import Any

from irobust import summary
from irobust.catalogue import Catalogue
from irobust.errors import check_count
from irobust.fitting import fit
from irobust.mocks import Mocks
from irobust.normalisation import normalise
from irobust.scanning.chunks import Chunk
from irobust.scanning.ensemble import mock_histograms
from irobust.scanning.histogram import EdgeSpec
from irobust.scanning.scanner import Scanner
from irobust.scanning.settings import ScanSettings, partitions_per_mock
from irobust.significance.binning import parse_bins
from irobust.storage.documents import plain

Options = bool | Mapping[str, Any]


class Assessment:
    """What `assess` found. Each key of summary.json is an attribute.

    The main ones are `.global_p`, `.verdict`, `.bins`, `.chi2_reduced` and `.sigma_extra`.
    Printing it gives the verdict.
    """

    def __init__(self, content: Mapping[str, Any]) -> None:
        self._content = dict(content)

    def __getattr__(self, name: str) -> Any:
        # Unpickling asks for attributes before there is any content.
        if name not in vars(self).get("_content", ()):
            raise AttributeError(f"The summary has no {name!r}.")
        return self._content[name]

    def __getitem__(self, key: str) -> Any:
        return self._content[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._content]

    def __str__(self) -> str:
        return " ".join([self.verdict["sentence"], *self.verdict["notes"]])

    def __repr__(self) -> str:
        return f"<Assessment of {self.n} rows: {self.verdict['sentence']}>"

    def as_dict(self) -> dict[str, Any]:
        """Return a copy of the summary, in strict JSON values."""
        return deepcopy(self._content)


def assess(
    catalogue: Catalogue,
    mocks: int = 100,
    partitions: int = 500_000,
    seed: int = 1,
    *,
    mock_partitions: int | None = None,
    normalisation: str = "linear",
    bins: Mapping[str, EdgeSpec] | None = None,
    check_sample: int = 24,
    pinpoint: Options = False,
    splits: Options = False,
    name: str = "catalogue",
    **scan_settings: Any,
) -> Assessment:
    """Normalise a catalogue, scan it and its mocks, and say whether it is consistent.

    With the same settings, the numbers are those of the workflow's summary.json. Its jobs have one
    BLAS thread; with more, rounding moves R by about 1e-6.

    Args:
        catalogue: The data, with its errors as published.
        mocks: How many mocks. No p-value can be below 1 / (mocks + 1).
        partitions: How many partitions of the data.
        seed: Chooses the partitions and the mocks.
        mock_partitions: How many partitions of each mock: 50,000 unless given, and never more
            than `partitions`.
        normalisation: "linear", "quadrature", "scale" or "none".
        bins: {"fine": edges, "coarse": edges}, each a list or {"low", "high", "width"}.
        check_sample: How many partitions to check against the slow integrator; 0 for none.
        pinpoint: True, or the options of the config's section, to search for a second
            population too. The workflow does so by default.
        splits: The same for the directed splits.
        name: The catalogue's name in the summary.
        **scan_settings: `method`, `model`, `systematic_model`, `min_size` and the other fields
            of `ScanSettings`.
    """
    check_count("mocks", mocks)
    check_count("partitions", partitions)
    if mock_partitions is not None:
        check_count("mock_partitions", mock_partitions)
    if check_sample:
        check_count("check_sample", check_sample)
    parse_bins(bins)
    settings = ScanSettings(**scan_settings)
    per_mock = partitions_per_mock(partitions, mock_partitions)

    normalised = normalise(catalogue, normalisation, settings.model)
    scanner = Scanner(normalised, settings)
    source = Mocks(normalised, seed, settings.model, normalisation)
    recorded = {field.name: getattr(settings, field.name) for field in fields(settings)} | {
        "seed": seed,
        "mocks": mocks,
        "partitions": partitions,
        "mock_partitions": per_mock,
        "normalisation": normalisation,
        "bins": bins,
        "check_sample": check_sample,
    }
    content = summary.build(
        catalogue,
        normalised,
        fit(catalogue, settings.model),
        scanner.scan(0, partitions, seed),
        mock_histograms(scanner, source, Chunk.whole(mocks, per_mock), seed),
        seed=seed,
        name=name,
        bins=bins,
        settings=_describable(recorded),
        accuracy=scanner.check(partitions, seed, check_sample),
        splits=_splits(splits, source, mocks, settings),
        pinpoint=_pinpoint(pinpoint, source, mocks, settings),
    )
    return Assessment(content)


def _describable(value: Any) -> Any:
    """Replace the objects among the settings, such as a user's model, by their names."""
    value = plain(value)
    if isinstance(value, dict):
        return {key: _describable(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int | float | list):
        return value
    return getattr(value, "name", None) or getattr(value, "__name__", type(value).__name__)


def _section(options: Options) -> dict[str, Any] | None:
    """Return a feature's options, or None if it is off."""
    section = dict(options) if isinstance(options, Mapping) else {"enabled": options}
    return section if section.pop("enabled", True) else None


def _pinpoint(
    options: Options, source: Mocks, mocks: int, settings: ScanSettings
) -> dict[str, Any] | None:
    if (section := _section(options)) is None:
        return None
    from irobust.mixture.analysis import analyse
    from irobust.mixture.settings import PinpointSettings

    chosen = PinpointSettings(**section)
    drawn = map(source.draw, range(min(mocks, chosen.max_mocks)))
    models = settings.model, settings.systematic_model
    return analyse(source.catalogue, drawn, chosen, source.seed, *models).as_dict()


def _splits(
    options: Options, source: Mocks, mocks: int, settings: ScanSettings
) -> dict[str, Any] | None:
    if (section := _section(options)) is None:
        return None
    from irobust.splits.analysis import analyse
    from irobust.splits.settings import SplitSettings

    return analyse(source, mocks, SplitSettings(**section), settings)
