import json
import pickle

import numpy as np
import pytest

from irobust.assessment import assess
from irobust.errors import InputError
from irobust.fitting import fit
from irobust.fitting.normalisation import normalise
from irobust.mocks.gaussian import inject, simulate
from irobust.scanning.calls import scan

CATALOGUE = simulate(150, 1)
QUICK = {"bins": {"fine": [0, 2], "coarse": [-20, 0]}, "check_sample": 0}


@pytest.fixture(scope="module")
def result():
    return assess(CATALOGUE, mocks=5, partitions=3000, seed=2, mock_partitions=1000, check_sample=2)


def test_holds_the_summary_as_attributes_and_as_json(result):
    content = json.loads(json.dumps(result.as_dict(), allow_nan=False))
    assert content["global_p"] == result.global_p == pickle.loads(pickle.dumps(result)).global_p
    assert (result.n, result.mocks, result.mock_partitions) == (150, 5, 1000)
    assert result.chi2_reduced == fit(CATALOGUE).chi2_reduced
    assert result.sigma_extra == normalise(CATALOGUE).sigma_extra
    assert result.accuracy["passed"]
    assert "too few mocks" in str(result)
    assert not hasattr(result, "global_q")


def test_bins_count_the_scan_of_the_normalised_catalogue(result):
    values = scan(normalise(CATALOGUE), partitions=3000, seed=2).robustness
    for row in result.bins:
        assert row["count"] == ((values > row["low"]) & (values <= row["high"])).sum()


def test_detects_a_strong_contaminant():
    spoilt = inject(CATALOGUE, seed=3, rows=np.argsort(CATALOGUE.z)[-15::2], offset=2.0)
    found = assess(spoilt, mocks=19, partitions=2000, method="linear", **QUICK)
    assert (found.global_p, found.verdict["status"]) == (0.05, "inconsistent")


def test_clean_catalogues_have_uniform_p_values():
    # A linear model keeps the 300 fits quick; tests/benchmarks/calibration.py does the real one.
    def p_value(seed):
        clean = inject(CATALOGUE, seed=seed, count=0, model="polynomial")
        return assess(clean, 4, 500, seed, model="polynomial", **QUICK).global_p

    counts = np.bincount([round(5 * p_value(seed)) for seed in range(60)], minlength=6)[1:]
    # The 99.9% point of chi-square with 4 degrees of freedom.
    assert ((counts - 12) ** 2 / 12).sum() < 18.5


def test_the_other_tests_join_the_verdict_on_request():
    more = {"pinpoint": {"draws": 1000, "max_mocks": 2}, "splits": {"steps": 2}}
    found = assess(CATALOGUE, mocks=3, partitions=200, model="polynomial", **more, **QUICK)
    assert (found.pinpoint["mocks"], found.splits["mocks"]) == (2, 3)
    assert list(found.verdict["tests"]) == ["ir_pdf", "pinpoint", "splits"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"mocks": 0}, "mocks"),
        ({"partitions": 2.5}, "partitions"),
        ({"mock_partitions": -1}, "mock_partitions"),
        ({"bins": {"fine": [0, 0.125]}}, "multiples of 0.01"),
        ({"bins": {"medium": [0, 1]}}, "fine and coarse"),
    ],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        assess(CATALOGUE, **options)


def test_a_notebook_gets_the_verdict_the_figures_and_the_report(result, tmp_path):
    assert result.verdict["sentence"] in result._repr_html_()
    figure = result.figure("ir_pdf", font="sans")
    assert len(figure.axes) == 2
    assert figure._repr_png_().startswith(b"\x89PNG")
    page = result.write_report(tmp_path / "report.html", dpi=50).read_text(encoding="utf-8")
    assert page.count("data:image/png") == 6
    with pytest.raises(InputError, match="There are: hubble, contours, ir_pdf"):
        result.figure("membership")
    with pytest.raises(InputError, match="only the summary"):
        pickle.loads(pickle.dumps(result)).figure("hubble")


def test_progress_appears_once_a_call_is_long(capsys, monkeypatch):
    assess(CATALOGUE, 2, 50, model="polynomial", progress=False, **QUICK)
    assert not capsys.readouterr().err
    monkeypatch.setattr("irobust.assessment.pipeline.PATIENCE_SECONDS", 0)
    monkeypatch.setattr("irobust.assessment.pipeline._LOG_SECONDS", 0)
    assess(CATALOGUE, 2, 50, model="polynomial", **QUICK)
    assert "Random partitions (iR-PDF), 1 of 2 mocks" in capsys.readouterr().err
