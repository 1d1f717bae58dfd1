"""Two catalogues: their pairs, their difference, its parts, and what it does to the fits."""

import csv
import json

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM

from irobust import Catalogue, FunctionModel, compare, fit, read_catalogue
from irobust.cli import main
from irobust.comparison import FILES
from irobust.comparison.matching import match
from irobust.errors import InputError
from irobust.read.retrieval import load_catalogue
from irobust.running.configuration import resolve
from irobust.storage.spreadsheet import write_csv

pytestmark = pytest.mark.filterwarnings("ignore::irobust.errors.IrobustWarning")


def modulus(z):
    return FlatLambdaCDM(70, 0.3).distmod(z).value


def table(n=200, seed=0, **columns):
    rng = np.random.default_rng(seed)
    z = np.exp(rng.uniform(np.log(0.02), 0, n))
    names = [f"{2000 + k}a" for k in range(n)]
    mu = modulus(z) + rng.normal(0, 0.12, n)
    return Catalogue(z, mu, np.full(n, 0.12), names=names, columns=columns)


def noise(n=200, seed=1):
    return np.random.default_rng(seed).normal(0, 0.03, n)


def rows(names, z, **columns):
    return Catalogue(z, modulus(z), np.full(len(z), 0.1), names=names, columns=columns)


def paired(a, b, aliases=None):
    found = match(a, b, aliases)
    return [(*pair, way) for pair, way in zip(found.rows.T.tolist(), found.ways, strict=True)]


def test_names_match_in_their_usual_spellings():
    a = rows(["SN2005ir", "SDSS774", "090275", "2004ef", "2006a"], [0.07, 0.1, 0.2, 0.03, 0.3])
    b = rows(["2004ef", "90275", "774", "2005IR", "2006b"], [0.03, 0.2, 0.1, 0.071, 0.3])
    assert paired(a, b) == [
        (0, 3, "spelling"),
        (1, 2, "spelling"),
        (2, 1, "spelling"),
        (3, 0, "name"),
    ]


def test_a_position_pairs_only_with_its_date():
    sky = {"ra": [10.0, 20.0, 30.0], "dec": [5.0, 5.0, 5.0]}
    a = rows(["a", "b", "c"], [0.1, 0.2, 0.3], **sky, PKMJD=[56000.0] * 3)
    sky["dec"] = 5 + np.array([2, 0, 5]) / 3600
    b = rows(["x", "y", "z"], [0.1, 0.2, 0.3], **sky, PKMJD=[56005.0, 56284.0, 56000.0])
    assert paired(a, b) == [(0, 0, "position and date")]


def test_a_name_with_two_redshifts_is_doubtful_until_an_alias_settles_it(tmp_path):
    a, b = rows(["p", "q", "r"], [0.1, 0.2, 0.3]), rows(["p", "q", "my s"], [0.1, 0.5, 0.3])
    found = match(a, b)
    assert found.doubtful.T.tolist() == [[1, 1]]
    assert list(found.reasons) == ["the redshifts differ"]
    (file := tmp_path / "aliases").write_text("# A, B\nq q\nmy s, r\nno,where\n")
    assert paired(a, b, file) == [(0, 0, "name"), (1, 1, "alias"), (2, 2, "alias")]
    assert match(a, b, file).unused_aliases == [("no", "where")]
    with pytest.raises(InputError, match="two names"):
        match(a, b, ["pq"])


@pytest.mark.parametrize(
    "names", [None, ["SN"] * 30, ["nan"] * 30, [f"row {k}" for k in range(30)]]
)
def test_row_numbers_and_placeholders_make_no_pairs(names):
    a = rows(names, np.linspace(0.1, 0.11, 30))
    assert paired(a, a) == []


def test_independent_numberings_make_no_pairs():
    a, b = (table(500, seed).replace(names=np.arange(500) + 7) for seed in (1, 2))
    assert (np.abs(a.z - b.z) < 0.005).any()
    assert paired(a, b) == []


def test_rows_pair_within_their_survey_unless_the_labels_mean_other_things():
    names, z = ["p", "p", "q", "r", "s"], [0.1, 0.1, 0.2, 0.3, 0.4]
    a = rows(names, z, survey=["CSP", "CfA", "CSP", "CSP", "PS1"])
    b = rows(names[1:], z[1:], survey=["CfA", "csp", "CfA", "PS1"])
    assert [pair[:2] for pair in paired(a, b)] == [(1, 0), (2, 1), (4, 3)]
    assert list(match(a, b).reasons) == ["different surveys observed it"]
    assert len(paired(a, rows(names[1:], z[1:], survey=["1", "2", "2", "3"]))) == 4


@pytest.mark.parametrize("offset", [0, 19.3])
def test_a_constant_is_no_difference_even_with_repeated_and_shuffled_rows(offset):
    a = table(60).select(np.r_[:60, :20])
    a = a.with_values(a.mu + noise(80))
    found = compare(
        a, a.with_values(a.mu + offset).select(np.random.default_rng(0).permutation(80))
    )
    assert (found.pairs, found.consistent) == (80, True)
    assert (found.low_z_step, found.low_z_step_error) == (0, 0)
    assert "the same distances" in str(found)


def test_the_step_is_a_difference_of_plain_means_with_their_scatter():
    b = table()
    low = b.z <= 0.1
    change = noise() + 0.05 * low
    found = compare(b.with_values(b.mu + change + 3), b)
    assert found.low_z_step == pytest.approx(change[low].mean() - change[~low].mean())
    variances = [change[side].var(ddof=1) / side.sum() for side in (low, ~low)]
    assert found.low_z_step_error == pytest.approx(sum(variances) ** 0.5)
    assert found.consistent is False
    assert found.summary["differences"]["dependences"][0]["columns"] == ["z"]
    assert "does not show which table is wrong" in str(found)


def test_a_step_without_noise_closes_the_whole_gap():
    b = table()
    found = compare(b.with_values(b.mu + 0.05 * (b.z <= 0.1)), b, model="flat_lcdm")
    assert found.consistent is False
    assert (found.low_z_step, found.low_z_step_error) == pytest.approx((0.05, 0), abs=1e-9)
    own, *changed = (each for each in found.summary["fits"] if each["table"] == "a")
    assert own["gap"] > 0.5
    assert [each["applied"] for each in changed] == ["step", "distances"]
    for each in changed:
        assert each["parameters"] == pytest.approx(fit(b, "flat_lcdm").parameters, abs=1e-4)
        assert each["closed"] == pytest.approx(1, abs=0.005)


def test_a_survey_is_named_and_single_changes_are_listed():
    survey, mass = np.where(np.arange(200) % 4, "north", "south"), 9 + np.arange(200) % 7 / 3
    b = table(survey=survey, host_mass=mass)
    z = b.z + 0.01 * (b.z == b.z.max())
    mu = b.mu + noise() + 0.06 * (survey == "south") + 1.0 * (np.arange(200) == 5)
    a = b.replace(
        z=z, mu=mu, columns={"survey": survey, "host_mass": mass + 2 * (np.arange(200) == 9)}
    )
    result = compare(a, b)
    found = result.summary["differences"]
    assert f"mag for {found['dependences'][0]['label']}," in str(result)
    assert found["dependences"][0]["columns"] == ["survey"]
    error = 0.03 * (1 / 50 + 1 / 150) ** 0.5  # not inflated by the one gross change
    assert found["dependences"][0]["error"] == pytest.approx(error, rel=0.25)
    changed = {
        each["names"][0]: [key for key in ("distance", "redshift", "host_mass") if each[key]]
        for each in found["gross"]
    }
    assert changed == {
        "2005a": ["distance"],
        b.names[b.z.argmax()]: ["redshift"],
        "2009a": ["host_mass"],
    }


def test_the_parts_are_those_that_were_put_in():
    rng = np.random.default_rng(3)
    mass = rng.normal(10, 0.6, 200)
    b = table(host_mass=mass, biasCor_mu=np.zeros(200))
    low = b.z <= 0.1
    z, heavier, bias = b.z + 0.0005, mass + 0.4 * low, 0.03 * low + rng.normal(0, 0.01, 200)
    parts = {
        "redshifts": modulus(b.z) - modulus(z),
        "bias_corrections": -bias,
        "host_masses": 0.06 * (heavier > 10) - 0.06 * (mass > 10),
        "rest": 0.01 * low,
    }
    mu = b.mu + sum(parts.values()) - parts["redshifts"]
    a = b.replace(z=z, mu=mu, columns={"host_mass": heavier, "biasCor_m_b": bias})
    found = compare(a, b).summary["differences"]["groups"][0]["parts"]
    for key, part in parts.items():
        assert found[key][0] == pytest.approx(part[low].mean() - part[~low].mean(), abs=3e-4)


def test_a_host_mass_of_exactly_ten_is_low_as_in_the_splits():
    mass = np.tile([10.0, 10.0, 9.5, 10.5, np.nan], 40)
    a, b = table(host_mass=mass), table(host_mass=np.tile([9.9, 9.9, 10.0, 10.0, 11.0], 40))
    found = compare(a.with_values(a.mu + noise()), b).summary["differences"]
    assert found["crossed_mass_step"] == 40


def test_equal_host_masses_explain_nothing_beyond_their_error():
    b = table()
    b = b.replace(columns={"host_mass": np.where(b.z < 0.15, 10.5, 9.5)})
    parts = [
        compare(b.with_values(b.mu + noise(seed=k)), b).summary["differences"]["groups"][0]["parts"]
        for k in range(12)
    ]
    assert 0.5 < np.std([np.divide(*each["host_masses"]) for each in parts]) < 1.5


def test_too_few_pairs_claim_nothing_and_one_side_gives_no_step(tmp_path):
    a = table()
    few = compare(a, a.select(range(6)).with_values(a.mu[:6] + np.arange(6)))
    assert (few.pairs, few.consistent) == (6, None)
    assert np.isnan([few.low_z_step, few.low_z_step_error]).all()
    assert "too few" in str(few)
    few.write(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["low_z_step"] is None
    far = compare(a.with_values(a.mu + 0.2 * a.z + noise()), a.select(a.z > 0.1))
    assert np.isnan(far.low_z_step)
    assert far.consistent is False


def test_the_command_reads_each_table_in_its_own_way_and_spares_the_users_files(tmp_path, capsys):
    b = table(80, survey=np.where(np.arange(80) % 2, "<i>$x", "=1+1"))
    a = b.with_values(b.mu + noise(80) + 0.05 * (b.z <= 0.1))
    for name, own, column in (("a.csv", a, "mu"), ("b.csv", b, "far")):
        columns = {"name": own.names, "z": own.z, column: own.mu, "sigma": own.sigma}
        write_csv(tmp_path / name, columns | own.columns)
    out = tmp_path / "out"
    command = ["compare", str(tmp_path / "a.csv"), str(tmp_path / "b.csv"), "--out", str(out)]
    command += ["--b-column", "mu=far", "--z-min", "0.03", "--a-z-min", "0.04", "--a-title", "<b>$"]
    assert main([*command, "--set", "style.dpi=50"]) == 0
    assert "differ systematically" in capsys.readouterr().out
    assert all((out / name).stat().st_size for name in FILES)
    summary, expected = (
        json.loads((out / "summary.json").read_text()),
        compare(a.select(a.z > 0.04), b),
    )
    assert summary["catalogues"]["b"]["n"] == (b.z > 0.03).sum()
    assert summary["low_z_step"] == pytest.approx(expected.low_z_step, abs=1e-12)
    with (out / "pairs.csv").open() as file:
        assert [row["matched_by"] for row in csv.DictReader(file)] == ["name"] * expected.pairs
    page = (out / "report.html").read_text()
    assert "<i>" not in page and "<b>$" not in page and page.count("<img") == 3

    (out / "pairs.csv").write_text("my notes")
    assert main(command) == 2
    assert "pairs.csv" in capsys.readouterr().err
    assert (out / "pairs.csv").read_text() == "my notes"


def test_a_comparison_inherits_the_top_level_and_must_name_datasets():
    config = {
        "seed": 4,
        "bao": "desi_dr2",
        "comparisons": {"c": {"a": "des_example", "b": "union21"}},
    }
    own = resolve(config).comparisons["c"]
    assert (own["seed"], own["bao"], own["model"]) == (4, "desi_dr2", None)
    with pytest.raises(InputError, match="comparisons.c: 'b' is 'nothing'"):
        resolve({"comparisons": {"c": {"a": "des_example", "b": "nothing"}}})


@pytest.fixture(scope="module")
def releases(shared_data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IROBUST_DATA", str(shared_data))
        found = {
            k: load_catalogue(k, covariance=False)
            for k in ("pantheon_plus", "des_sn5yr", "union21")
        }
    found["des_2024"] = read_catalogue(shared_data / "DES-SN5YR_HD+MetaData.csv")
    found["jla"] = read_catalogue(shared_data / "jla_lcparams.txt", alpha=0.141, beta=3.101)
    return found


def test_the_releases_differ_as_the_reference_says(releases, reference):
    for names, expected in reference("comparison").items():
        found = compare(*(releases[name] for name in names.split(" - ")))
        low = found.summary["matching"]["low_z"]
        assert [low, found.pairs - low] == expected["pairs"]
        assert [found.low_z_step, found.low_z_step_error] == pytest.approx(
            expected["low_z_step"], abs=2e-4
        )
        assert found.consistent is False


def test_older_releases_match_despite_their_spellings(releases):
    found = match(releases["jla"], releases["pantheon_plus"])
    assert len(found.ways) + len(found.reasons) == 579
    assert (found.ways == "name").sum() == 167
    assert (match(releases["union21"], releases["pantheon_plus"]).ways == "spelling").any()


@pytest.mark.parametrize(
    ("column", "blank"), [("survey", "all"), ("field", "x"), ("MWEBV", np.nan), ("VPEC", 0.0)]
)
def test_a_column_that_says_nothing_in_one_table_does_not_hide_the_others(column, blank):
    group = np.arange(200) % 3
    values = np.array(["p", "q", "r"])[group] if isinstance(blank, str) else 0.1 * group
    a, b = table(**{column: [blank] * 200}), table(**{column: values})
    b = b.with_values(b.mu + noise() + 0.06 * (group == 0))
    found = [compare(*tables, model="flat_lcdm") for tables in ((a, b), (b, a))]
    assert [each.consistent for each in found] == [False, False]
    first, second = (each.summary["differences"]["dependences"] for each in found)
    assert first[0]["label"] == second[0]["label"]


def with_own_colours(*names):
    """Two tables that differ only by the noise of their colours, in columns of these names."""
    rng = np.random.default_rng(3)
    base, colour, errors = table(1000), rng.normal(0, 0.08, 1000), rng.normal(0, 0.02, (2, 1000))
    return [
        base.replace(mu=base.mu - 3.1 * error, columns={name: colour + error} if name else {})
        for name, error in zip(names, errors, strict=True)
    ]


def test_colours_and_host_masses_are_known_by_any_usual_name():
    usual, other = (
        compare(*with_own_colours(*names), model="flat_lcdm").summary["differences"]
        for names in (("colour", "colour"), ("c", "color"))
    )
    assert other["p_value"] == usual["p_value"]
    a = table(HOST_LOGMASS=np.linspace(8, 12, 200))
    found = compare(a, a.with_values(a.mu + noise()), model="flat_lcdm")
    assert found.summary["differences"]["crossed_mass_step"] == 0


def test_the_colour_of_one_table_alone_is_not_searched():
    neither, one = (
        compare(*with_own_colours(name, None), model="flat_lcdm").summary["differences"]
        for name in (None, "colour")
    )
    assert one["p_value"] == neither["p_value"]


def test_a_users_model_is_not_taken_for_the_built_in_one_by_its_names():
    def flat_w0wa(z, wp, wa):
        return 5 * np.log10(z) + wp * z + wa * z**2

    model = FunctionModel(flat_w0wa, {"wp": (-5, 5), "wa": (-5, 5)}, distance_modulus=True)
    found = compare(table(), table(), model=model)
    assert found.summary["fits"][0]["delta_chi2"] is None
    assert found.figures()["cosmologies"].axes[0].get_xlabel() == "wp"


def test_the_answer_names_the_model_and_the_outside_data():
    found = compare(table(), table(), model="flat_lcdm", cmb="planck_pr4")
    assert "The fits are of flat ΛCDM with the CMB. A gives Ω_m" in repr(found)
