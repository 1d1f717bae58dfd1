"""The whole test in one process, for notebooks and scripts."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from irobust.assessment import summary
from irobust.assessment.pipeline import ProgressLine, prepare_checked, run_checks
from irobust.atomic import FilePath, located, write_text
from irobust.catalogue import Catalogue
from irobust.checks import CHECKS
from irobust.checks.base import Output
from irobust.checks.prepared import Prepared
from irobust.errors import InputError, check_count
from irobust.outside.sources import BaoSpec, ConstraintSpec
from irobust.scanning.histogram import EdgeSpec
from irobust.scanning.settings import ScanSettings, partitions_per_mock

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Options = bool | Mapping[str, Any]


class Assessment:
    """What `assess` found. Each key of summary.json is an attribute; see `Summary`.

    The main ones are `.verdict`, `.global_p`, `.bins`, `.chi2_reduced` and `.sigma_extra`.
    Printing it gives the verdict, and so does a notebook. A pickled copy keeps the summary, but
    not the catalogue and the scans from which the figures are drawn.
    """

    def __init__(
        self,
        content: Mapping[str, Any],
        prepared: Prepared | None = None,
        outputs: Mapping[str, Output[Any]] | None = None,
    ) -> None:
        self._content, self._prepared, self._outputs = dict(content), prepared, outputs or {}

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
        answers = [f"{a['question']} {a['answer']}\n" for a in self.verdict.get("answers", ())]
        rest = " ".join([self.verdict["sentence"], *self.verdict["notes"]])
        return "".join([*answers, "\n" * bool(answers), rest])

    def __repr__(self) -> str:
        return f"<Assessment of {self.n} rows: {self.verdict['sentence']}>"

    def __reduce__(self) -> tuple[type, tuple[Mapping[str, Any]]]:
        return Assessment, (self._content,)

    def _repr_html_(self) -> str:
        from irobust.report.page import render_verdict

        return render_verdict(self._content)

    def as_dict(self) -> summary.Summary:
        """Return a copy of the summary, in strict JSON values."""
        return cast(summary.Summary, deepcopy(self._content))

    def figures(self, **style: Any) -> "dict[str, Figure]":
        """Draw every figure of the report, by name. `style` is the config's section."""
        from irobust.report.figures import draw_all

        return draw_all(self._kept(), self._outputs, style)

    def figure(self, name: str, **style: Any) -> "Figure":
        """Draw one figure, such as "hubble" or "ir_pdf"."""
        from irobust.report.figures import draw_all

        return draw_all(self._kept(), self._outputs, style, only=name)[name]

    def table(self, name: str) -> Mapping[str, Any]:
        """Return the columns of one of the workflow's CSV files, such as "suspects"."""
        tables = {
            Path(file).stem: t for o in self._outputs.values() for file, t in o.tables.items()
        }
        if Path(name).stem not in tables:
            raise InputError(
                f"There is no table {name!r}. There are: {', '.join(tables) or 'none'}."
            )
        return tables[Path(name).stem]

    def write_report(self, path: FilePath, **style: Any) -> Path:
        """Write the page that the workflow calls report.html."""
        from irobust.report.figures import as_png
        from irobust.report.page import render

        page = render(self._content, as_png(self.figures(**style), style), style)
        write_text(located(path), page)
        return located(path)

    def _kept(self) -> Prepared:
        if self._prepared is None:
            raise InputError("This result holds only the summary. Figures need `assess` again.")
        return self._prepared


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
    impact: Options | None = None,
    bao: BaoSpec | None = None,
    constraint: ConstraintSpec | None = None,
    cmb: str | None = None,
    name: str = "catalogue",
    title: str | None = None,
    progress: bool | None = None,
    **more: Any,
) -> Assessment:
    """Normalise a catalogue, test it against its mocks, and say whether it is consistent and why.

    With the same settings, the result is the workflow's summary.json. Its jobs have one BLAS
    thread; with more, rounding moves R by about 1e-6.

    Args:
        catalogue: The data, with its errors as published.
        mocks: How many mocks. No p-value against them can be below 1 / (mocks + 1).
        partitions: How many partitions of the data.
        seed: Chooses the partitions and the mocks.
        mock_partitions: How many partitions of each mock: 50,000 unless given, and never more
            than `partitions`.
        normalisation: "linear", "quadrature", "scale" or "none".
        bins: {"fine": edges, "coarse": edges}, each a list or {"low", "high", "width"}.
        check_sample: How many partitions to check against the slow integrator; 0 for none.
        pinpoint: True, or the options of the config's section, to search for a second
            population too. The workflow does so by default.
        splits: The same for the directed splits. Only these two can find a discrepant subset.
        impact: The same for what each subset does to the fit. By default it runs if any of
            `pinpoint`, `splits`, `bao`, `cmb` and `constraint` is given.
        bao, cmb, constraint: Outside data, as for `fit`. They enter the impact alone.
        name, title: The catalogue's name in the summary, and the report's heading.
        progress: Whether to show progress on standard error; by default once the call is long.
        **more: `method`, `model`, `systematic_model`, `min_size` and the other fields of
            `ScanSettings`; and any other check, such as `noise`, with False or its options.
    """
    check_count("mocks", mocks)
    check_count("partitions", partitions)
    if mock_partitions is not None:
        check_count("mock_partitions", mock_partitions)
    if check_sample:
        check_count("check_sample", check_sample)
    if impact is None:
        searching = any(_section(each).get("enabled", True) for each in (pinpoint, splits))
        impact = searching or any(each is not None for each in (bao, cmb, constraint))
    more |= {"pinpoint": pinpoint, "splits": splits, "impact": impact}
    sections = {c.name: _section(more.pop(c.name, True)) for c in CHECKS if not c.top_level}
    scan = ScanSettings(**more)
    settings = vars(scan) | {
        "name": name,
        "title": title,
        "seed": seed,
        "mocks": mocks,
        "partitions": partitions,
        "mock_partitions": partitions_per_mock(partitions, mock_partitions),
        "normalisation": normalisation,
        "bins": {"fine": None, "coarse": None, **(bins or {})},
        "check_sample": check_sample,
        "bao": bao,
        "cmb": cmb,
        "constraint": constraint,
        **sections,
    }
    prepared, line = prepare_checked(catalogue, settings), ProgressLine(progress)
    try:
        outputs = run_checks(prepared, settings, line)
    finally:
        line.clear()
    return Assessment(summary.build(prepared, settings, outputs), prepared, outputs)


def _section(options: Options) -> Mapping[str, Any]:
    return options if isinstance(options, Mapping) else {"enabled": bool(options)}
