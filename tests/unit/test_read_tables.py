"""Every format and every way of saving a table gives the same catalogue, or names its fault."""

import bz2
import gzip
import html
import json
import lzma

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import MaskedColumn, QTable, Table

from irobust.errors import InputError, IrobustWarning
from irobust.read import limits, read_catalogue
from irobust.read.description import describe

pytestmark = pytest.mark.filterwarnings("error::irobust.errors.IrobustWarning")

NAMES = ["007", "6696", "1e3", "2003fa", "Åre", "04D3oe"]
Z = [0.021, 0.052, 0.113, 0.304, 0.615, 1.026]
MU = [34.81, 36.82, 38.63, 41.04, 42.85, 44.16]
SIGMA = [0.21, 0.12, 0.13, 0.14, 0.25, 0.36]
ROWS = [list(map(str, row)) for row in zip(NAMES, Z, MU, SIGMA, strict=True)]


def text(header="name,z,mu,sigma", separator=",", row="{}", rows=ROWS):
    lines = [header] * bool(header) + [row.format(separator.join(cells)) for cells in rows]
    return "\n".join(lines) + "\n"


CSV = text()


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content, **options):
        path = tmp_path / "my table.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_catalogue(path, **options)

    return saved_and_read


def assert_is_the_sample(catalogue, names=NAMES):
    assert catalogue.names.tolist() == names
    assert (catalogue.z.tolist(), catalogue.mu.tolist()) == (Z, MU)
    assert catalogue.sigma.tolist() == SIGMA


ORDINARY = {
    "csv": CSV,
    "tsv": text("name\tz\tmu\tsigma", "\t"),
    "aligned by tabs": text("name\tz\tmu\tsigma", "\t\t"),
    "blanks": text("name z mu sigma", "   ", "  {}"),
    "comment header": text("# my sample\n# name z mu sigma\n# made in 2024", "\t"),
    "labelled header": text("# columns: name z mu [mag] sigma [mag]", " "),
    "no header": text("", " "),
    "prose comment": text("# mu vs z 2012\n# mu vs the redshift", " "),
    "snana as csv": text("VARNAMES:,CID,zHD,MU,MUERR", ",", "SN:,{}"),
    "count of rows": text("6", " "),
    "union": text("# alpha 0.12", "\t", "{}\t0.128"),
    "snana": text("# c\nNVAR: 4\nVARNAMES: CID zHD MU MUERR\n", " ", "SN: {}"),
    "letter case": text("NAME,Redshift,Distance Modulus (mag),Mu_Err"),
    "greek": text("SN,z,μ,σ_μ"),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "crlf": CSV.replace("\n", "\r\n") + "\x1a",
    "cr": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas and blanks": CSV.replace(",", " ").replace(".", ","),
    "quoted decimal commas": text('"name","z","mu","sigma"', '","', '"{}"').replace(".", ","),
    "excel's hint": "sep=;\n" + CSV.replace(",", ";"),
    "title": "Union 2.1 sample of 2012,,,\n\n" + CSV,
    "title of four words": "My very own sample\n" + CSV.replace(",", " "),
    "title and no header": "Sample of 6 from 2012\n" + text("", " "),
    "units": text("name,z,mu,sigma\n,,mag,mag"),
    "blank rows": "\n" + CSV.replace("\n", "\n,,,\n\n"),
    "trailing separators": CSV.replace("\n", ",,\n"),
    "trailing separators in rows": text(row="{},"),
    "padded": CSV.replace(",", " ,\u00a0"),
    "unicode minus": CSV.replace("0.021", "2.1e−2"),
    "fortran": CSV.replace("0.021", "2.1D-2"),
    "comment after a row": text("name z mu sigma", " ", "{} # seen twice"),
    "repeated header": CSV.replace("2003fa", "name,z,mu,sigma\n2003fa"),
    "markdown": text("|name|z|mu|sigma|\n|---|---|---|---|", " | ", "| {} |"),
    "line end in a cell": text("name,z,mu,sigma,note", row='{},"two\nlines"'),
    "row numbers": text('"name" "z" "mu" "sigma"', " ", "1 {}"),
    "browser": f'<html><body><pre style="a">{html.escape(CSV)}</pre></body></html>',
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "bzip2 -1": bz2.compress(CSV.encode(), 1),
    "xz": lzma.compress(CSV.encode()),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_a_table_reads_the_same_however_it_is_saved(read, form):
    assert_is_the_sample(read(ORDINARY[form]))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CSV.encode("cp1252"), "read as cp1252"),
        (CSV + "Total,2.131,238.31,1.21\n", "totals or text below"),
        (CSV + "\nSource: our own survey,,,\n", "totals or text below"),
        (ORDINARY["blanks"] + "==== ==== ==== ====\n", "totals or text below"),
        (CSV + "#2004a,0.1,38.3,0.1\n", "begin with #"),
        (text("name,zHEL,mu,sigma"), "zHEL is heliocentric"),
        (text("name,z,mb,dmb"), "must be standardised already"),
        (text("name,z,m_b_corr,m_b_corr_err_DIAG"), "for plotting only"),
    ],
)
def test_doubts_are_raised_and_recorded(read, content, warning):
    with pytest.warns(IrobustWarning, match=warning):
        catalogue = read(content)
    assert_is_the_sample(catalogue)
    assert warning in " ".join(describe(catalogue.source))


def test_an_empty_column_does_not_make_up_for_a_blank_in_a_name(read):
    rows = [[f"SN {i}", z, "", mu, s] for i, (_, z, mu, s) in enumerate(ROWS, 1)]
    catalogue = read(text("name\tz\tnote\tmu\tsigma", "\t", rows=rows))
    assert_is_the_sample(catalogue, [row[0] for row in rows])


def test_a_stated_code_page_is_used(read):
    catalogue = read(CSV.replace("Åre", "Звезда").encode("cp1251"), encoding="cp1251")
    assert catalogue.names[4] == "Звезда"


def test_bare_columns_are_named_by_row(read):
    catalogue = read(text("", " ", rows=[row[1:] for row in ROWS]))
    assert_is_the_sample(catalogue, names=list("123456"))


@pytest.mark.parametrize(
    "format", ["ascii.ecsv", "fits", "votable", "ascii.ipac", "ascii.latex", "ascii.mrt"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_astropy_formats(read, tmp_path, format, pack):
    names = [name.replace("Å", "A") for name in NAMES]
    table = Table({"name": names, "z": Z, "mu": MU, "mu_err": SIGMA})
    table.write(tmp_path / "table", format=format)
    assert_is_the_sample(read(pack((tmp_path / "table").read_bytes())), names)


def test_an_ecsv_file_cut_inside_its_last_number_is_suspected(read, tmp_path):
    Table({"z": Z, "mu": MU, "sigma": SIGMA}).write(tmp_path / "table.ecsv")
    with pytest.warns(IrobustWarning, match="may be cut short"):
        read((tmp_path / "table.ecsv").read_text().rstrip()[:-1])


def test_a_table_in_memory_with_units_and_masks():
    table = QTable({"name": NAMES, "z": Z, "mu": MU * units.mag, "sigma": SIGMA})
    table["RA"], table["spectrum"] = np.full(6, np.pi) * units.rad, np.ones((6, 3))
    catalogue = read_catalogue(table)
    assert_is_the_sample(catalogue)
    assert catalogue.columns["ra"] == pytest.approx(180)
    table["z"] = MaskedColumn(Z, mask=[0, 0, 1, 0, 0, 0])
    with pytest.raises(InputError, match=r"row 3 \(1e3\), column z"):
        read_catalogue(table)


def test_preferred_columns_are_used_and_reported(read):
    rows = [[n, "0.5", "0.6", z, z, "20", "0.9", mu, s] for n, z, mu, s in ROWS]
    catalogue = read(text("CID,z,zCMB,zHD,zHEL,mB,mBERR,MU,MUERR", rows=rows))
    assert_is_the_sample(catalogue)
    assert catalogue.z_helio.tolist() == Z
    assert "Column for z: zHD (by its name, preferred to zCMB, z, zHEL)" in describe(
        catalogue.source
    )
    assert catalogue.columns["zCMB"].tolist() == [0.6] * 6


def test_the_user_settles_an_ambiguity(read):
    content = text("name,z,mu,mu_err,sigma", row="{},0.5")
    with pytest.raises(InputError, match=r"mu_err \(column 4\) and sigma \(column 5\)"):
        read(content)
    assert_is_the_sample(read(content, columns={"sigma": "MU_ERR"}))
    assert_is_the_sample(read(content, columns={"sigma": 4}))
    with pytest.raises(InputError, match=r"no column 'e'.*name, z, mu, mu_err, sigma"):
        read(content, columns={"sigma": "e"})
    with pytest.raises(InputError, match="'redshfit' is not a column's role"):
        read(content, columns={"redshfit": "z"})


def test_standard_columns_turn_sentinels_into_nan(read):
    extra = ["10.0,12.5,-9,10.2,−0.1,3"] * 4 + ["-9,-999,-999,-9,-9,-999", "5,0,0,,0.2,4"]
    rows = [[*row, more] for row, more in zip(ROWS, extra, strict=True)]
    columns = read(text("name,z,mu,sigma,IDSURVEY,RA,DEC,HOST_LOGMASS,c,n", rows=rows)).columns
    assert columns["survey"].tolist() == ["10"] * 4 + ["", "5"]
    nan = np.nan
    expected = {"ra": [12.5, nan, nan], "dec": [-9, nan, nan], "host_mass": [10.2, nan, nan]}
    for key, values in (expected | {"colour": [-0.1, nan, 0.2], "n": [3, nan, 4]}).items():
        np.testing.assert_array_equal(columns[key][3:], values)


def test_sexagesimal_coordinates(read):
    columns = read(text("name,z,mu,sigma,ra,dec", row="{},01:30:00,-00:30:00")).columns
    assert (columns["ra"][0], columns["dec"][0]) == pytest.approx((22.5, -0.5))


@pytest.mark.parametrize(
    ("good", "bad", "column", "cause"),
    [
        ("38.63", "NaN", "mu", "'NaN' is not a number"),
        ("38.63", "", "mu", "the cell is empty"),
        ("38.63", "inf", "mu", "'inf' is not a finite number"),
        ("38.63", "3_8", "mu", "'3_8' is not a finite number"),
        ("38.63", "-99", "mu", "-99 stands for a missing value"),
        ("38.63", "3863", "mu", "no supernova has 3863"),
        ("0.113", "-9", "z", "-9 stands for a missing value"),
        ("0.113", "0", "z", "a redshift must be positive, not 0"),
        ("0.13", "-999.0", "sigma", "-999 stands for a missing value"),
        ("0.13", "−0.13", "sigma", "an error must be positive, not -0.13"),
    ],
)
def test_a_faulty_cell_is_named_or_dropped(read, good, bad, column, cause):
    content = CSV.replace(good, bad)
    with pytest.raises(InputError) as error:
        read(content)
    assert f"row 3 (line 4, 1e3), column {column}: {cause}" in str(error.value)
    with pytest.warns(IrobustWarning, match="Dropped 1 row"):
        catalogue = read(content, drop_invalid=True)
    assert catalogue.z.tolist() == Z[:2] + Z[3:]
    record = {"row": 3, "line": 4, "name": "1e3", "column": column, "cause": cause}
    assert json.loads(json.dumps(catalogue.source, allow_nan=False))["dropped"] == [record]


@pytest.mark.parametrize("first", ["nan nan nan", "#VALUE! 34.8 0.2", "0.02 abc 0.2"])
def test_a_faulty_first_row_is_not_taken_for_a_title(read, first):
    with pytest.raises(InputError, match=r"row 1 \(line 1\)"):
        read(first + "\n" + text("", " ", rows=[row[1:] for row in ROWS]))


def test_cuts_come_before_faults_but_do_not_hide_a_sentinel(read):
    catalogue = read(CSV.replace("34.81", ""), z_min=0.052, z_max=1.0, exclude=["2003fa"])
    assert catalogue.names.tolist() == ["1e3", "Åre"]
    assert [cut["rows"] for cut in catalogue.source["cuts"]] == [2, 1, 1]
    with pytest.warns(IrobustWarning, match="missing value: 007"):
        assert read(CSV.replace("0.021", "-9"), z_min=0.01).names.tolist() == NAMES[1:]
    with pytest.raises(InputError, match="missing value"):
        read(CSV.replace("0.021", "-9"), z_max=1.0)
    with pytest.raises(InputError, match="no row to exclude named '2003FA'"):
        read(CSV, exclude=["2003FA"])


REFUSED = [
    (b"", "empty"),
    ("name,z,mu,sigma\n", "no rows"),
    (CSV[:-12], "cut short: line 7"),
    (ORDINARY["snana"] + "S", "cut short"),
    (ORDINARY["gzip"][:-20], "cut short"),
    (ORDINARY["browser"][:-30], "cut short"),
    (CSV.encode() + bytes(40), "cut short"),
    (b"SIMPLE  =                    T", "cut short"),
    (CSV.replace("2003fa", '"2003fa'), "quote opened in line 5"),
    (CSV.replace("0.304,", ""), "line 5 has 3 cells where 4"),
    (CSV.replace(".", ","), "decimal commas"),
    ("<!DOCTYPE html>\n<html><body>Sign in</body></html>", "web page"),
    ("<html><pre>Not found</pre></html>", "web page"),
    ("404: Not Found", "web server's error"),
    ("version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n", "Git LFS"),
    (b"PK\x03\x04....", "workbook"),
    (text(rows=[[n, "0.5", mu, s] for n, _, mu, s in ROWS]), "single redshift"),
    (text("name,z,mu,mBERR"), "--column sigma=NAME"),
    (text("name,z,mu,sigma,redshift", row="{},0.3"), "could each be z"),
    (text("", rows=[[mu, z, s] for _, z, mu, s in ROWS]), "not a redshift"),
    (text("", rows=[[z, s, mu] for _, z, mu, s in ROWS]), "not a distance modulus"),
    (text("", row="{},3,4"), "no header"),
    (text(rows=[[n, z, mu, "0"] for n, z, mu, _ in ROWS]), "--covariance"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=range(len(REFUSED)))
def test_a_refusal_names_the_file_and_the_cause(read, content, cause):
    with pytest.raises(InputError, match=f"(?s)^my table.dat: .*{cause}"):
        read(content)


@pytest.mark.parametrize(
    "header",
    [
        "#Source,redshift,dist. estimate,extinction,its error",
        "# Obj Rsh Dist Ext Unc2",
        "Obj,Rsh,Dist,Ext,Unc2",
        "# Obj Rsh Dist estimate Ext its uncert.",
        "Source redshift dist. estimate extinction its error",
        "# name, z, distance in mag, the extinction and its error\n# made in 2024",
        "# Column 1: name\n# Column 2: redshift\n# Column 3: distance\n# 4: A_V\n# 5: error",
    ],
)
@pytest.mark.parametrize("separator", ", \t")
def test_a_header_that_is_not_understood_forbids_a_guess(read, header, separator):
    content = text(header, separator, rows=[[*row[:3], "0.05", row[3]] for row in ROWS])
    with pytest.raises(InputError, match="no column was recognised"):
        read(content)
    assert_is_the_sample(read(content, columns={"name": 1, "z": 2, "mu": 3, "sigma": 5}))


@pytest.mark.parametrize("slope", [-1, 0, 2])
def test_a_column_that_does_not_rise_as_a_distance_is_suspected(slope):
    rng = np.random.default_rng(3)
    z = rng.uniform(0.02, 1.5, 40)
    mu = 40 + slope * 5 * np.log10(z) + rng.normal(0, 1, 40)
    with pytest.warns(IrobustWarning, match="does not rise"):
        read_catalogue({"z": z, "mu": mu, "sigma": 0 * z + 0.1})


def test_a_file_cut_inside_its_last_number_is_suspected(read):
    with pytest.warns(IrobustWarning, match="may be cut short"):
        read(CSV[:-2])


def test_too_few_rows_and_missing_files(read, tmp_path):
    assert len(read(CSV, min_size=3)) == 6
    with pytest.raises(InputError, match=r"too few rows: 5 of its 6.* need 6"):
        read(CSV, min_size=3, z_min=0.03)
    with pytest.raises(InputError, match="no such file"):
        read_catalogue(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_catalogue(tmp_path)


@pytest.mark.parametrize(
    ("limit", "value", "content", "cause"),
    [
        ("MAX_BYTES", 100, CSV, "it is larger"),
        ("MAX_BYTES", 1000, gzip.compress(b"0" * 10**5), "decompressed, it is larger"),
        ("MAX_ROWS", 5, CSV, "7 lines"),
        ("MAX_COLUMNS", 3, CSV, "4 columns"),
        ("MAX_CELLS", 20, CSV, "cells"),
        ("MAX_LINE", 20, CSV, "line is longer"),
    ],
    ids=range(6),
)
def test_limits(read, monkeypatch, limit, value, content, cause):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=cause):
        read(content)


def test_standardisation_against_the_quadratic_form(read):
    header = (
        "#name zcmb zhel dz mb dmb x1 dx1 color dcolor 3rdvar d3rdvar cov_m_s cov_m_c cov_s_c set"
    )
    shape = "1.5 0.2 -0.1 0.03 10 0.1 0.002 0.0004 -0.001"
    content = text(header, " ", rows=[[n, z, z, "0", mu, s, shape] for n, z, mu, s in ROWS])
    with pytest.raises(InputError, match=r"not standardised.*--alpha and --beta"):
        read(content)
    catalogue = read(content, alpha=0.14, beta=3.1)
    weights = np.array([1, 0.14, -3.1])
    matrix = np.array([[0.21**2, 0.002, 0.0004], [0.002, 0.04, -0.001], [0.0004, -0.001, 0.0009]])
    assert catalogue.mu[0] == pytest.approx(weights @ [34.81, 1.5, -0.1])
    assert catalogue.sigma[0] ** 2 == pytest.approx(weights @ matrix @ weights)

    slope = -2.5 / np.log(10) / 1e-4  # d mB / d x0, since SNANA gives covariances with x0
    shape = f"1.5 0.2 -0.1 0.03 1e-4 {0.002 / slope} {0.0004 / slope} -0.001"
    header = "VARNAMES: CID zHD mB mBERR x1 x1ERR c cERR x0 COV_x1_x0 COV_c_x0 COV_x1_c"
    fitres = read(text(header, " ", "SN: {} " + shape), alpha=0.14, beta=3.1)
    np.testing.assert_allclose(fitres.sigma, catalogue.sigma)


def test_a_standardised_lcparam_table_needs_no_alpha(read):
    header = "#name zcmb zhel dz mb dmb x1 dx1 color dcolor 3rdvar d3rdvar"
    catalogue = read(
        text(header, " ", rows=[[n, z, "0 0", m, s, "0 0 0 0"] for n, z, m, s in ROWS])
    )
    assert_is_the_sample(catalogue)
    assert catalogue.z_helio is None
    assert "colour" not in catalogue.columns


def test_another_observable_may_be_negative_or_large(read):
    content = "x,y,sigma\n-9,-3,1\n-8,0,1\n0,250,2\n"
    catalogue = read(content, supernovae=False)
    assert (catalogue.z.tolist(), catalogue.mu.tolist()) == ([-9, -8, 0], [-3, 0, 250])
    with pytest.raises(InputError, match="-999 stands for a missing value"):
        read(content + "1,-999,1\n", supernovae=False)
    with pytest.raises(InputError, match="decimals or thousands"):
        read(content + '1,"1,234",1\n', supernovae=False)


def test_control_characters_in_a_name_never_reach_the_terminal(read):
    content = CSV.replace("007", "\x1b[2Jx").replace("34.81", "")
    with pytest.raises(InputError, match=r"\\x1b\[2Jx"):
        read(content)


@pytest.mark.parametrize(("more", "cells"), [("c", "0.1"), ("x1,c", "1,0.1"), ("x1,c", "-99,0.1")])
def test_zero_alpha_and_beta_declare_a_magnitude_standardised(read, more, cells):
    content = text(f"name,z,mb,dmb,{more}", row="{}," + cells)
    with pytest.raises(InputError, match="give 0 for both"):
        read(content)
    assert_is_the_sample(read(content, alpha=0, beta=0))


@pytest.mark.parametrize("format", ["ascii.latex", "ascii.aastex"])
def test_a_latex_table_keeps_its_names_and_may_be_in_math_mode(read, tmp_path, format):
    names = [f"{i:03}" for i in range(6)]
    columns = {"name": names, "z": Z, "mu": [f"${mu}$" for mu in MU], "mu_err": SIGMA}
    Table(columns | {"c": ["$-$0.1"] * 6}).write(tmp_path / "table", format=format)
    catalogue = read((tmp_path / "table").read_bytes())
    assert_is_the_sample(catalogue, names)
    assert catalogue.columns["colour"].tolist() == [-0.1] * 6


def test_awkward_objects_in_memory():
    table = {"name": NAMES, "z": Z, "mu": MU, "sigma": SIGMA}
    for drop in (True, False):
        assert_is_the_sample(read_catalogue(pd.DataFrame(table).set_index("name", drop=drop)))
    assert_is_the_sample(read_catalogue(pd.DataFrame(np.c_[Z, MU, SIGMA])), list("123456"))
    unnamed = read_catalogue(table | {"name": [None, None, *NAMES[2:]]})
    assert_is_the_sample(unnamed, ["row 1", "row 2", *NAMES[2:]])
    assert "6696" not in read_catalogue(table, exclude=6696).names
    with pytest.raises(InputError, match="not a square matrix"):
        read_catalogue(table, covariance=np.ones((0, 0)))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("RA [h],Dec [deg]", "2,-15"),
        ("RA (hours),Dec (arcmin)", "2,-900"),
        ("RA [rad],Dec [rad]", f"{np.pi / 6},{-np.pi / 12}"),
        ("RA,Dec\n,,[mag],[mag],[h],[deg]\n-,-,-,-,-,-", "2,-15"),
        ("RA,Dec\n,-,mag,mag,h,deg", "2,-15"),
        ("RA,Dec", "02:00:00,-15:00:00"),
    ],
)
@pytest.mark.parametrize("unknown", ["-999,-999", "-9,-9", "0,0"])
def test_positions_are_turned_into_degrees(read, header, cells, unknown):
    rows = [[*row, more] for row, more in zip(ROWS, [cells] * 5 + [unknown], strict=True)]
    columns = read(text(f"name,z,mu,sigma,{header}", rows=rows)).columns
    np.testing.assert_allclose(columns["ra"], [30] * 5 + [np.nan])
    np.testing.assert_allclose(columns["dec"], [-15] * 5 + [np.nan])


@pytest.mark.parametrize("unit", [units.hour, units.hourangle])
@pytest.mark.parametrize("hours", [2, 2.0])
def test_positions_follow_the_units_of_an_astropy_table(unit, hours):
    table = Table({"z": Z, "mu": MU, "sigma": SIGMA, "ra": [hours] * 6, "dec": [-900.0] * 6})
    table["ra"].unit, table["dec"].unit = unit, units.arcmin
    columns = read_catalogue(table).columns
    assert (columns["ra"][0], columns["dec"][0]) == pytest.approx((30, -15))
