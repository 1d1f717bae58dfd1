"""More columns, joined by name."""

import numpy as np
import pytest

from irobust import read_catalogue
from irobust.errors import InputError, IrobustWarning

pytestmark = pytest.mark.filterwarnings("error::irobust.errors.IrobustWarning")

TABLE = "CID,survey,z,mu,sigma\nb,1,0.1,38.3,0.1\n007,1,0.3,41,0.1\na,1,0.5,42.3,0.2\n"


@pytest.fixture
def read(tmp_path):
    def with_metadata(metadata, table=TABLE, **options):
        (tmp_path / "table.csv").write_text(table)
        (tmp_path / "more.csv").write_text(metadata)
        return read_catalogue(tmp_path / "table.csv", metadata=tmp_path / "more.csv", **options)

    return with_metadata


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", " "])
@pytest.mark.parametrize("above", ["", "# ", "# the name and the mass\n", "Hosts\n\n"])
def test_the_rows_keep_the_tables_order(read, separator, above):
    text = "name|HOST_LOGMASS\na|9.5\nother|8\n007|11\nb|10\n".replace("|", separator)
    catalogue = read(above + text)
    assert catalogue.names.tolist() == ["b", "007", "a"]
    assert catalogue.columns["host_mass"].tolist() == [10, 11, 9.5]
    assert catalogue.source["columns"]["host_mass"]["reason"] == "by its name, in more.csv"


def test_a_column_of_text_and_a_cut(read):
    catalogue = read("SNID,field\na,X3\n007,C1\n", z_min=0.2)
    assert catalogue.columns["field"].tolist() == ["C1", "X3"]


def test_it_never_changes_what_the_table_has(read):
    catalogue = read("CID,survey,zHD,zHEL,MUERR_RENORM\na,7,1,1,9\nb,7,1,1,9\n007,7,1,1,9\n")
    assert (catalogue.z.tolist(), catalogue.sigma.tolist()) == ([0.1, 0.3, 0.5], [0.1, 0.1, 0.2])
    assert (catalogue.z_helio, catalogue.columns["survey"].tolist()) == (None, ["1"] * 3)


def test_the_user_may_name_a_column_of_either_table(read):
    catalogue = read("name,M\na,9\nb,10\n007,11\n", columns={"host_mass": "M", "colour": "survey"})
    assert catalogue.columns["host_mass"].tolist() == [10, 11, 9]


def test_missing_and_repeated_names_are_reported_and_never_guessed(read):
    with pytest.warns(IrobustWarning) as caught:
        catalogue = read("name,logmass,field\na,9,X\na,10,X\nb,11,C\n")
    assert "1 name(s) are not in more.csv" in str(caught[0].message)
    assert "several rows in more.csv" in str(caught[1].message)
    np.testing.assert_array_equal(catalogue.columns["host_mass"], [11, np.nan, np.nan])
    assert catalogue.columns["field"].tolist() == ["C", "", "X"]
    record = catalogue.source["metadata"]
    assert (record["missing"], record["repeated"], record["rows_matched"]) == (["007"], ["a"], 2)


def test_the_survey_tells_the_rows_of_one_name_apart(read):
    catalogue = read("CID,IDSURVEY,c\na,2,0.3\na,1,0.1\nb,1,0\n007,1,0.2\n")
    assert catalogue.columns["colour"].tolist() == [0, 0.2, 0.1]


def test_a_value_that_is_no_number_is_reported(read):
    with pytest.warns(IrobustWarning, match=r"In more.csv: 1 cell\(s\) of logmass, such as '<9'"):
        catalogue = read("name,logmass\na,<9\nb,n/a\n007,11\n")
    np.testing.assert_array_equal(catalogue.columns["host_mass"], [np.nan, 11, np.nan])


def test_a_join_that_cannot_be_made_is_refused(read):
    with pytest.raises(InputError, match=r"more.csv: it has none of .* 'b'.* 'SNb'"):
        read("name,logmass\nSNb,9\n")
    with pytest.raises(InputError, match="line 3 has 3 cells where 2"):
        read("name,field\na,X\nb,X,Y\n")
    with pytest.raises(InputError, match="this table has no names"):
        read("name,logmass\n1,9\n", table="z,mu,sigma\n0.1,38.3,0.1\n0.5,42.3,0.2\n")


def test_a_row_of_units_applies_to_the_positions(read):
    catalogue = read("name,RA,Dec\n,[h],[deg]\na,1,5\nb,2,5\n007,3,5\n")
    assert catalogue.columns["ra"].tolist() == [30, 45, 15]
