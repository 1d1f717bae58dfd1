"""The search of the columns names what was put in, and never what follows from the brightness."""

import re

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.cosmology import FlatLambdaCDM
from scipy import stats

from irobust import Catalogue, FunctionModel, assess, directed_splits, fit, read_catalogue, simulate
from irobust.catalogue.columns import Columns
from irobust.dependence import templates
from irobust.dependence.measurement import Measured, estimates
from irobust.dependence.properties import kinds
from irobust.dependence.ranking import against_gaussian_mocks
from irobust.fitting.linear import LinearFit
from irobust.read.retrieval import load_catalogue

pytestmark = pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")
N = 700
QUICK = {"partitions": 50, "check_sample": 0, "method": "linear", "impact": False, "splits": True}


def sample(seed=1, corrected=True, **more):
    base, rng = simulate(N, seed), np.random.default_rng(seed)
    columns = {
        "colour": rng.normal(0, 0.08, N),
        "stretch": rng.normal(0, 1, N),
        "host_mass": np.where(rng.random(N) < 0.1, np.nan, rng.normal(10, 0.8, N)),
        "MWEBV": rng.exponential(0.03, N),
        "VPEC": rng.normal(0, 250, N),
        "PKMJD": 56_520 + 365 * rng.integers(4, size=N) + rng.uniform(0, 170, N),
        "FIELD": rng.choice(["C1", "C2", "X1", "X2"], N),
        "ra": rng.uniform(0, 360, N),
        "dec": np.degrees(np.arcsin(rng.uniform(-1, 1, N))),
        "biasCor_mu": np.full(N, 0.01 * corrected),
    }
    return base.replace(columns=base.columns | columns | more)


def shifted(catalogue, shift):
    return catalogue.with_values(catalogue.mu + shift)


def verdict_of(catalogue, **options):
    return assess(catalogue, 2, **QUICK | options).verdict


def receding(catalogue, velocity):
    """What a velocity in km/s does to the residuals, by Astropy, with the true zHEL in (1 + z)."""
    z, model = catalogue.z, FlatLambdaCDM(70, 0.3)
    true = (1 + z) / (1 + velocity / 299_792.458) - 1
    return 5 * np.log10(model.comoving_distance(true) / model.comoving_distance(z)).value


FAULTS = {
    "beta": (lambda c, d: 0.7 * c["colour"], ["colour"], r"β is too small by (\S+) ± (\S+) ", 0.7),
    "alpha": (
        lambda c, d: 0.06 * c["stretch"],
        ["stretch"],
        r"α is too large by (\S+) ± (\S+) ",
        0.06,
    ),
    "dust": (
        lambda c, d: 2 * c["MWEBV"],
        ["MWEBV"],
        r"fainter with Milky Way reddening, by (\S+) ± (\S+)",
        2,
    ),
    "mass": (
        lambda c, d: 0.15 * (c["host_mass"] > 10),
        ["host_mass"],
        r"mass . 10 are (\S+) ± (\S+)",
        0.15,
    ),
    "field": (
        lambda c, d: 0.15 * (c["FIELD"] == "X1"),
        ["FIELD"],
        r"field X1 are (\S+) ± (\S+) mag fainter",
        0.15,
    ),
    "season": (
        lambda c, d: -0.15 * (abs(c["PKMJD"] - 56_970) < 150),
        ["PKMJD"],
        r"season 2014–15 are (\S+) ± (\S+) mag brighter",
        0.15,
    ),
    "pair": (
        lambda c, d: 0.2 * ((c["colour"] > 0) & (c["host_mass"] > 10)),
        ["colour", "host_mass"],
        r"colour > \S+ and host mass > 10 are (\S+) ± (\S+)",
        0.2,
    ),
    "velocities": (
        lambda c, d: receding(d, 2.5 * c["VPEC"]),
        ["VPEC"],
        r"corrections are too small by (\S+) ± (\S+)%",
        250,
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_with_its_size(fault):
    shift, columns, pattern, size = FAULTS[fault]
    clean = sample()
    verdict = verdict_of(shifted(clean, shift(clean.columns, clean)))
    assert (verdict["depends_on"], verdict["causes"]) == (columns, ["subset"])
    value, error = map(float, re.search(pattern, verdict["answers"][0]["answer"]).groups())
    assert value == pytest.approx(size, abs=3 * error)


def test_a_bulk_flow_gets_its_speed_and_direction():
    clean, apex = sample(), SkyCoord(160, -40, unit="deg")
    cosine = np.cos(
        SkyCoord(clean.columns["ra"], clean.columns["dec"], unit="deg").separation(apex)
    )
    verdict = verdict_of(shifted(clean, receding(clean, 1500 * cosine.value)))
    pattern = r"bulk flow of (\S+) ± (\S+) km/s towards RA (\S+)°, Dec (\S+)°"
    speed, error, ra, dec = map(
        float, re.search(pattern, verdict["sentence"].replace("−", "-")).groups()
    )
    assert verdict["depends_on"] == ["sky"]
    assert speed == pytest.approx(1500, abs=3 * error)
    assert SkyCoord(ra, dec, unit="deg").separation(apex).degree < 20


def test_two_dependences_are_both_named_and_the_stronger_first():
    clean = sample(2)
    shift = 0.15 * (clean.columns["FIELD"] == "C2") + 1.2 * clean.columns["colour"]
    verdict = verdict_of(shifted(clean, shift))
    assert (verdict["depends_on"], verdict["causes"]) == (["colour", "FIELD"], ["subset"])


def test_a_correlated_column_is_named_as_a_rival():
    clean = sample(3)
    twin = clean.columns["host_mass"] + np.random.default_rng(0).normal(0, 0.1, N)
    catalogue = shifted(sample(3, HOST_COLOR=twin), 0.06 * np.nan_to_num(twin - 10))
    (found,) = directed_splits(catalogue, mocks=0, method="linear")["dependences"]
    named = {*found["rivals"], found["label"].removeprefix("slope in ")}
    assert {"host mass", "host colour"} <= named


def test_a_gross_outlier_neither_hides_a_fault_nor_biases_it():
    clean = sample(4)
    verdict = verdict_of(shifted(clean, 0.7 * clean.columns["colour"] + 30 * (np.arange(N) == 5)))
    assert (verdict["depends_on"], verdict["causes"]) == (["colour"], ["subset", "outliers"])
    value, error = map(float, re.search(r"by (\S+) ± (\S+) ", verdict["sentence"]).groups())
    assert error < 0.15
    assert value == pytest.approx(0.7, abs=3 * error)


@pytest.mark.parametrize("asked", [{}, {"thresholds": ["SNRMAX1"]}, {"properties": ["SNRMAX1"]}])
def test_a_column_that_follows_from_the_brightness_never_decides(asked):
    base = sample(5)
    catalogue = sample(5, SNRMAX1=30 - 20 * fit(base).residuals, MURES=fit(base).residuals)
    verdict = verdict_of(catalogue, splits=asked or True)
    assert (verdict["depends_on"], verdict["causes"]) == ([], [])
    assert verdict["subset_p"] > 0.05
    warned = [note for note in verdict["notes"] if "SNRMAX1" in note and "brightness" in note]
    assert len(warned) == bool(asked)


def test_colour_decides_only_in_a_corrected_table():
    clean = sample(corrected=False)
    catalogue = shifted(clean, -0.7 * clean.columns["colour"])
    verdict = verdict_of(catalogue, splits={"thresholds": ["default", "colour"]})
    assert (verdict["depends_on"], verdict["causes"]) == ([], [])
    assert any("with colour" in note and "is expected" in note for note in verdict["notes"])
    assert verdict_of(catalogue, splits={"properties": ["colour"]})["depends_on"] == ["colour"]


def test_an_unknown_column_is_an_association_until_it_is_declared():
    moon = np.random.default_rng(6).random(N)
    catalogue = shifted(sample(6, moon=moon), 0.2 * moon)
    verdict = verdict_of(catalogue)
    assert verdict["depends_on"] == []
    assert any("with moon" in note and "--property" in note for note in verdict["notes"])
    assert verdict_of(catalogue, splits={"properties": ["MOON"]})["depends_on"] == ["moon"]


def test_the_search_can_be_turned_off():
    clean = sample()
    catalogue = shifted(clean, clean.columns["colour"])
    assert verdict_of(catalogue, splits={"search": False})["depends_on"] == []


def test_a_pass_says_what_it_rules_out():
    verdict = assess(sample(7), 39, **QUICK).verdict
    assert verdict["status"] == "consistent"
    (limits,) = (note for note in verdict["notes"] if "rule out" in note)
    assert all(word in limits for word in ("host-mass step", "in β", "in α", "dipole", "bulk flow"))


def test_the_members_of_a_population_are_marked_by_their_column():
    clean = sample(8)
    members = (clean.columns["colour"] > 0.05) & (np.arange(N) % 3 == 0)
    found = assess(shifted(clean, 1.0 * members), 59, pinpoint={"draws": 1500}, **QUICK)
    assert found.pinpoint["marks"][0]["columns"] == ["colour"]
    assert "mostly those with colour >" in found.verdict["answers"][0]["answer"]
    assert "errors" not in found.verdict["causes"]


def test_linear_mocks_give_students_p_for_one_template():
    catalogue = simulate(30, 1)
    step = templates.build(Columns(catalogue), ["survey"], 3)[:1]
    catalogue = shifted(catalogue, 0.25 * step[0].vector)
    measured = Measured(
        LinearFit.of(fit(catalogue, {"name": "polynomial", "hubble_law": True})), step
    )
    gain, chi2 = measured.significance[0] ** 2, measured.linear.chi2
    for rescaled, exact in (
        (False, stats.chi2.sf(gain, 1)),
        (True, stats.beta.sf(gain / chi2, 0.5, 13)),
    ):
        found = [
            against_gaussian_mocks(measured, seed, 9999, rescaled).p_value for seed in range(40)
        ]
        assert np.median(found) == pytest.approx(exact, rel=0.15)


def test_strong_evidence_reaches_one_in_ten_thousand():
    clean = sample(9)
    verdict = verdict_of(shifted(clean, 0.2 * (clean.columns["FIELD"] == "C1")))
    assert verdict["p_value"] == pytest.approx(1e-4)
    assert "(p ≤ 0.0001 with" in verdict["sentence"]


@pytest.mark.parametrize("name", ["des_sn5yr", "pantheon_plus"])
def test_steps_and_slopes_match_the_reference(shared_data, reference, name):
    best = fit(load_catalogue(name))
    for label, (value, error) in reference("columns")[name].items():
        column, cut = re.fullmatch(r"(?:slope in|step of) (\w+)(?: > (\S+))?", label).groups()
        of = templates.variable(Columns(best.catalogue), column)
        vector = of.values > float(cut) if cut else np.nan_to_num(of.values)
        (found,) = estimates(best, [templates.Template("slope", of, label, vector, of.known)])
        assert found[:2] == pytest.approx((value, error), abs=0.05 * error), label


@pytest.mark.parametrize("name", ["des_sn5yr", "pantheon_plus"])
def test_every_column_of_the_releases_is_known(shared_data, name):
    found = kinds(Columns(load_catalogue(name, covariance=False)))
    assert not {"unknown", "uncorrected"} & set(found.values())
    assert {found[column] for column in ("mB", "cERR", "FITPROB", "NDOF")} == {"brightness"}


def test_union_and_jla_are_not_accused_through_their_colours(shared_data):
    jla = read_catalogue(shared_data / "jla_lcparams.txt", alpha=0.141, beta=3.101)
    for catalogue in (jla, load_catalogue("union21")):
        found = assess(catalogue, 2, **QUICK)
        assert not {"colour", "stretch"} & set(found.verdict["depends_on"])
        assert "is expected" in found.splits["limits"][0]["caution"]


@pytest.mark.parametrize("large", [1.0, 3.0])
def test_a_large_offset_does_not_hide_a_small_one_by_inflating_the_errors(large):
    survey = np.array(list("ABCD"))[np.arange(400) % 4]
    clean = simulate(400, 5).replace(columns={"survey": survey})
    catalogue = shifted(clean, large * (survey == "B") + 0.15 * (survey == "C"))
    found = directed_splits(catalogue, mocks=0, method="linear")["dependences"]
    truth = fit(catalogue, templates={name: survey == name for name in "BC"}).amplitudes
    assert [each["label"] for each in found] == ["survey = B", "survey = C"]
    for each, (value, error) in zip(found, truth.values(), strict=True):
        assert each["value"] == pytest.approx(value, abs=error)
        assert each["error"] == pytest.approx(error, rel=0.15)


def stripe(seed):
    """A catalogue on the equator, as Stripe 82 is, and its unit vectors (3, N)."""
    rng = np.random.default_rng(seed)
    sky = SkyCoord(rng.uniform(-50, 60, 400), rng.uniform(-1.25, 1.25, 400), unit="deg")
    columns = {"ra": sky.ra.degree, "dec": sky.dec.degree}
    return simulate(400, seed).replace(columns=columns), sky.cartesian.xyz.value


def test_a_dipole_on_a_stripe_gets_the_component_that_is_measured():
    clean, directions = stripe(1)
    catalogue = shifted(clean, 0.2 * directions[1])
    (found,) = directed_splits(catalogue, mocks=0, method="linear")["dependences"]
    assert "a dipole with a component of" in found["clause"]
    assert found["value"] == pytest.approx(0.2, abs=3 * found["error"])
    assert found["value"] > 5 * found["error"]


def test_a_dipole_among_three_fields_is_named():
    """They cannot fix its three components and the offset."""
    field = np.random.default_rng(0).integers(3, size=300)
    sky = {"ra": np.array([35.0, 150, 215])[field], "dec": np.array([-5.0, 2, 52])[field]}
    catalogue = shifted(simulate(300, 1).replace(columns=sky), 0.2 * (field == 1))
    (found,) = directed_splits(catalogue, mocks=0, method="linear")["dependences"]
    assert found["columns"] == ["sky"]
    assert abs(found["value"]) > 5 * found["error"]


def test_a_limit_on_a_dipole_holds_along_every_axis():
    clean, directions = stripe(12)
    catalogue = shifted(clean, 1.0 * directions[2])
    options = {"mocks": 0, "method": "linear", "normalisation": "none"}
    dipole, _ = directed_splits(catalogue, **options)["limits"]
    value, error = fit(catalogue, templates={"pole": directions[2]}).amplitudes["pole"]
    assert dipole["error"] == pytest.approx(error, rel=0.05)
    assert dipole["excluded"] > abs(value) + 1.9 * error
    equator = clean.replace(columns=clean.columns | {"dec": np.zeros(400)})
    assert not directed_splits(equator, **options)["limits"]


def test_a_gross_outlier_does_not_swamp_the_binned_residuals():
    survey = np.array(list("ABCD"))[np.arange(200) % 4]
    offset = shifted(simulate(200, 4).replace(columns={"survey": survey}), 0.2 * (survey == "B"))
    clean, spoilt = (
        directed_splits(each, mocks=0, method="linear")["profiles"][0]
        for each in (offset, shifted(offset, -40 * (np.arange(200) == 50)))
    )
    assert spoilt["means"] == pytest.approx(clean["means"], abs=2 * max(clean["errors"]))
    assert spoilt["errors"] == pytest.approx(clean["errors"], rel=0.3)


def test_a_column_that_cannot_be_used_is_not_listed_as_searched():
    text = [f"{value:.3f} Gyr" for value in np.linspace(1, 9, 100)]
    columns = {"host_age": text, "FIELD": ["C1"] * 100, "MWEBV": np.linspace(0, 0.1, 100)}
    found = directed_splits(simulate(100, 1).replace(columns=columns), mocks=0, method="linear")
    assert found["columns"]["property"] == ["MWEBV"]


def test_the_abscissa_of_another_observable_is_not_called_redshift():
    model = FunctionModel(lambda x, a, b: a * x + b, {"a": (-9, 9), "b": (-9, 9)})
    line = Catalogue(np.arange(60.0), np.random.default_rng(1).normal(size=60), np.ones(60))
    figure = assess(line, 2, model=model, **QUICK).figure("splits")
    assert {ax.get_xlabel() for ax in figure.axes} == {"X"}
