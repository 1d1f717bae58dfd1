"""Which subsets the directed splits choose, and which they report as not tested."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from irobust.catalogue import Catalogue
from irobust.catalogue.columns import Columns
from irobust.checks.splits.families import Rules, build
from irobust.checks.splits.settings import SplitSettings
from irobust.checks.splits.subsets import distinct_subsets
from irobust.dependence import geometry
from irobust.errors import InputError

N = 60
NOTHING = {"values": [], "thresholds": [], "groups": [], "hemispheres": False}


def table(names=None, **columns):
    z = np.linspace(0.02, 1.2, N)
    return Catalogue(z, 5 * np.log10(z), np.full(N, 0.1), names=names, columns=columns)


def only(catalogue, keep_together=False, symmetric=True, **settings):
    columns = Columns(catalogue, keep_together)
    (family,) = build(columns, SplitSettings(**(NOTHING | settings)), Rules(symmetric=symmetric))
    return family


def test_the_defaults_follow_the_columns():
    def kinds(catalogue, **settings):
        return [
            (f.kind, f.column)
            for f in build(Columns(catalogue), SplitSettings(**settings), Rules())
        ]

    full = table(survey=np.arange(N) % 3, ra=np.arange(N) * 6.0, dec=np.ones(N), mass=np.arange(N))
    assert kinds(table()) == [("threshold", "z")]
    assert kinds(full) == [
        ("values", "survey"),
        ("threshold", "z"),
        ("hemispheres", None),
        ("groups", "survey"),
    ]
    assert kinds(
        table(mass=np.arange(N)), values=["default"], thresholds=["default", "z", "mass"]
    ) == [
        ("threshold", "z"),
        ("threshold", "mass"),
    ]


def test_the_defaults_add_the_usual_thresholds():
    def labels(catalogue, rules=None, **settings):
        families = build(Columns(catalogue), SplitSettings(steps=1, **settings), rules or Rules(3))
        return [split.label for family in families for split in family.splits]

    massive = table(host_mass=np.linspace(9, 12, N))
    assert labels(massive) == ["z ≤ 0.1", "z ≤ 0.6", "host_mass ≤ 10"]
    assert labels(massive, thresholds=["default", "HOST_MASS"])[2:] == [
        "HOST_MASS ≤ 10",
        "HOST_MASS ≤ 10.5",
    ]
    assert labels(massive, thresholds=["z"]) == ["z ≤ 0.6"]
    assert labels(massive, Rules(3, supernovae=False)) == ["z ≤ 0.6"]


@pytest.mark.parametrize(
    ("values", "header", "expected"),
    [
        (["10", "150"], "survey", ["DES", "Foundation"]),
        ([10.0, 63.0], None, ["DES", "CfA3S"]),
        (["1", "999"], "IDSURVEY", ["SDSS", "survey = 999"]),
        (["1", "10"], "sample", ["survey = 1", "survey = 10"]),
        (["2", "150"], "survey", ["survey = 2", "survey = 150"]),
    ],
)
def test_only_snanas_numbers_get_names(values, header, expected):
    source = {"columns": {"survey": {"column": header}}} if header else None
    catalogue = table(survey=np.resize(values, N)).replace(source=source)
    splits = only(catalogue, values=["survey"]).splits
    assert [split.label for split in splits] == expected
    assert [float(split.details["value"]) for split in splits] == list(map(float, values))


def test_subsets_are_distinct_and_are_the_smaller_side_of_a_threshold():
    mass = np.where(np.arange(N) < 5, np.nan, np.arange(N))
    catalogue = table(survey=np.arange(N) // 20, mass=mass)
    lists = {"again": catalogue.names[:20], "survey = 1": catalogue.names[:3]}
    settings = SplitSettings(thresholds=["z", "mass"], steps=2, lists=lists)
    subsets = {s.label: s for s in distinct_subsets(build(Columns(catalogue), settings, Rules()))}
    surveys = ["survey = 0", "survey = 1", "survey = 2"]
    assert list(subsets) == [*surveys, "mass ≤ 22", "mass > 41.5", "survey = 1′"]
    assert [sign for _, _, sign in subsets["survey = 2"].splits] == [1, -1]
    assert np.array_equal(subsets["mass > 41.5"].mask, mass > 41.5)
    assert np.array_equal(subsets["mass ≤ 22"].rows, np.arange(N) >= 5)


def test_each_value_meets_the_rest_and_small_groups_are_listed():
    survey = np.array(["10"] * 30 + ["2"] * 24 + ["tiny"] * 4 + [""] * 2)
    family = only(table(survey=survey), values=["survey"])
    assert [split.label for split in family.splits] == ["survey = 2", "survey = 10"]
    assert np.array_equal(family.splits[0].sides, survey == "2")
    assert family.missing == 2
    assert [(s["label"], s["size"]) for s in family.skipped] == [("survey = tiny", 4)]


def test_a_value_that_leaves_too_small_a_rest_is_listed():
    family = only(table(survey=["a"] * N), values=["survey"])
    assert not family.splits
    assert "leaves 0 rows" in family.skipped[0]["reason"]


@pytest.mark.parametrize("seed", range(20))
def test_thresholds_respect_ties_and_sizes(seed):
    rng = np.random.default_rng(seed)
    values = np.round(rng.normal(0, 10 ** rng.uniform(-2, 3), 200), rng.integers(2, 6))
    cuts = geometry.thresholds(values, 9, 25)
    sizes = [np.sum(values <= cut) for cut in cuts]
    assert 1 <= len(cuts) <= 9
    assert np.all(np.diff(sizes) > 0)
    assert sizes[0] >= 25
    assert sizes[-1] <= 175


def test_thresholds_are_even_in_rank_and_short():
    assert geometry.thresholds(np.arange(100) + 0.501, 3, 10) == [25, 50, 75]


def test_a_sweep_leaves_out_and_counts_missing_values():
    mass = np.linspace(8, 12, N)
    mass[:4] = np.nan, -9, -999, np.inf
    family = only(table(host_mass=mass), thresholds=["HOST_MASS"])
    assert family.missing == 4
    assert np.array_equal(np.flatnonzero(family.rows), np.arange(4, N))
    for split in family.splits:
        assert np.array_equal(split.sides, mass[4:] <= float(split.label.split("≤")[1]))


def test_a_threshold_is_printed_without_rounding_noise():
    (split,) = only(table(x=[0.55289] * 30 + [0.55291] * 30), thresholds=["x"]).splits
    assert split.label == "x ≤ 0.5529"


@pytest.mark.parametrize("column", [np.ones(N), np.full(N, np.nan)])
def test_a_column_without_a_threshold_is_reported(column):
    family = only(table(mass=column), thresholds=["mass"])
    assert not family.splits
    assert "No threshold" in family.skipped[0]["reason"]


def test_hemispheres_agree_with_astropy():
    rng = np.random.default_rng(1)
    ra, dec = rng.uniform(0, 360, N), np.degrees(np.arcsin(rng.uniform(-1, 1, N)))
    ra[:3], dec[:4] = (-999, np.nan, -9), (-999, 10, -9, -9)
    family = only(table(ra=ra, dec=dec), hemispheres=True, directions=8)
    assert (family.missing, len(family.splits)) == (3, 8)
    sky = SkyCoord(ra[3:], dec[3:], unit="deg")
    for split in family.splits:
        pole = SkyCoord(split.details["ra"], split.details["dec"], unit="deg")
        assert np.array_equal(split.sides, sky.separation(pole).deg < 90)


def test_every_direction_is_near_an_axis():
    directions = np.random.default_rng(2).normal(size=(5000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    nearest = np.abs(directions @ geometry.poles(24).T).max(axis=1)
    assert np.degrees(np.arccos(nearest.min())) < 30


def test_with_a_systematic_model_each_side_has_a_turn():
    below, above = only(table(), symmetric=False, thresholds=["z"], steps=1).splits
    assert np.array_equal(below.sides, ~above.sides)


def test_a_list_takes_every_row_of_a_name(tmp_path):
    names = ["6696", "a b", "6696", *(f"sn{i}" for i in range(N - 3))]
    path = tmp_path / "names.txt"
    path.write_bytes("# mine\r\n6696\r\n\r\n a b \r\n".encode("utf-8-sig"))
    for given in ([6696, "a b"], path):
        (split,) = only(table(names), lists={"mine": given}).splits
        assert np.flatnonzero(split.sides).tolist() == [0, 1, 2]


def test_groups_leave_out_and_list_the_small_ones():
    survey = np.array(["a"] * 12 + ["b"] * 25 + ["c"] * 3 + ["d"] * 20)
    family = only(table(survey=survey), groups=["survey"])
    assert np.array_equal(family.rows, survey != "c")
    assert family.splits[0].sides.tolist() == [2] * 12 + [0] * 25 + [1] * 20
    assert [(s["label"], s["size"]) for s in family.skipped] == [("survey = c", 3)]


def test_an_edge_belongs_to_the_group_below():
    grouping = {"column": "x", "edges": [9, 29]}
    (split,) = only(table(x=np.arange(N)), groups=[grouping]).splits
    sizes = {group["label"]: group["size"] for group in split.details["groups"]}
    assert sizes == {"x ≤ 9": 10, "9 < x ≤ 29": 20, "x > 29": 30}


@pytest.mark.parametrize("keep_together", [False, True])
def test_keep_together_parts_no_supernova_at_a_threshold(keep_together):
    rng = np.random.default_rng(3)
    names = rng.integers(45, size=N).astype(str)
    mass = np.where(rng.random(N) < 0.1, np.nan, rng.random(N))
    sky = {"ra": rng.uniform(0, 360, N), "dec": rng.uniform(-60, 60, N)}
    catalogue = table(names, survey=np.arange(N) % 3, mass=mass, **sky)
    settings = SplitSettings(thresholds=["z", "mass"])
    for family in build(Columns(catalogue, keep_together), settings, Rules()):
        parted = False
        for split in family.splits:
            side = np.full(N, -1)
            side[family.rows] = split.sides
            parted |= len(set(zip(names, side, strict=True))) > len(set(names))
        assert family.splits
        # A survey is a property of a row, so its split parts a supernova that two have observed.
        assert parted == (not keep_together or family.column == "survey"), family.title


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"values": ["telescope"]}, "'telescope'.*It has 'survey', 'z'"),
        ({"thresholds": ["survey"]}, "'survey' as a number: 1 has 'a'"),
        ({"hemispheres": True}, "'ra'"),
        ({"lists": {"mine": ["1", "2003zz"]}}, "'mine' names '2003zz', which"),
        ({"lists": {"mine": []}}, "no names"),
        ({"lists": {"mine": "absent.txt"}}, "absent.txt"),
        ({"lists": ["1"]}, "must map a label"),
        ({"groups": [{"column": "z", "edges": [0.5, 0.1]}]}, "increasing edges"),
        ({"groups": [{"column": "z"}]}, "increasing edges"),
        ({"steps": 0}, "steps must be a whole number"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        only(table(survey=["a"] * N), **settings)
