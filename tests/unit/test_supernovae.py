"""Which rows are one supernova."""

import numpy as np
import pytest

from irobust import Catalogue, scan, simulate
from irobust.read.retrieval import load_catalogue
from irobust.scanning.partitions import Sampler


def groups(names, z, **columns):
    catalogue = Catalogue(z, np.zeros(len(z)), np.ones(len(z)), names=names, columns=columns)
    label = catalogue.supernovae.label
    return sorted(np.flatnonzero(label == k).tolist() for k in set(label))


def test_a_name_joins_rows_in_any_spelling_but_only_at_one_redshift():
    names = ["2005ir", "SN2005IR", "SDSS0876", "876", "876", "snf1", "f1"]
    z = [0.075, 0.0752, 0.2, 0.2, 0.6, 0.03, 0.03]
    assert groups(names, z) == [[0, 1], [2, 3], [4], [5], [6]]


def test_a_position_joins_rows_only_with_their_date():
    columns = {
        "ra": [10, 10.0003, 10, 10.01, np.nan, np.nan],
        "dec": [5.0, 5, 5, 5, np.nan, np.nan],
        "PKMJD": [55_000, 55_003, 55_284, 55_000, 55_000, 55_000],
    }
    assert groups(list("abcdef"), [0.1] * 6, **columns) == [[0, 1], [2], [3], [4], [5]]
    assert len(groups(list("abcdef"), [0.1] * 6, survey=list("ABAAAA"), **columns)) == 5
    assert len(groups(list("abcdef"), [0.1] * 6, survey=list("AAAAAA"), **columns)) == 6


@pytest.mark.parametrize("spread", [1.0, 0.001])
def test_a_placeholder_joins_nothing(spread):
    z = 0.3 + spread * np.linspace(0, 1, 40)
    assert len(groups(["0.0"] * 38 + ["a", "b"], z)) == 40
    assert len(groups(["one"] * 40, [0.3] * 40)) == 1


def test_keep_together_obeys_names_in_their_released_order_and_ignores_a_placeholder():
    base, names = simulate(80, 1), np.random.default_rng(1).integers(40, size=80).astype(str)
    (expected,) = Sampler(80, 10, groups=names).draw(0, 50, seed=3)
    found = scan(base.replace(names=names), 50, 3, keep_together=True, method="linear")
    assert np.array_equal(found.size, expected.size)
    assert len(set(base.replace(names=["?"] * 80).supernovae.together)) == 80


@pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")
def test_pantheon_plus_lists_ten_under_two_names(shared_data):
    whole = load_catalogue("pantheon_plus", covariance=False, z_min=0)
    assert len(set(whole.names)) - len(whole.supernovae) == 10
    assert whole.supernovae.count(np.isin(whole.names, ["7876", "2005ir"])) == 1


def test_two_des_supernovae_in_one_host_stay_two(shared_data):
    assert len(load_catalogue("des_sn5yr", covariance=False).supernovae) == 1820


def test_rows_without_names_are_called_rows():
    named = simulate(30, 1)
    assert named.listed([2, 0]) == "sim3 and sim1"
    assert named.replace(names=None).listed([2, 0]) == "rows 3 and 1"
