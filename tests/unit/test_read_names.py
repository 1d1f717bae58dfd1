"""Files of names, and what excluding a supernova takes."""

import numpy as np
import pytest

from irobust import read_catalogue
from irobust.errors import InputError, IrobustWarning
from irobust.read.names import read_names
from irobust.storage.spreadsheet import write_csv

pytestmark = pytest.mark.filterwarnings("error::irobust.errors.IrobustWarning")

NAMES = ["SN 2011fe", "007", "=1+1", "a, b", "-x;@y", "Åre", "2005ir", "SN2005ir", "b", "b"]
Z = np.array([0.01, 0.02, 0.04, 0.08, 0.1, 0.2, 0.3, 0.3, 0.5, 0.5])
TABLE = {"name": NAMES, "z": Z, "mu": 43 + 5 * np.log10(Z), "sigma": 0 * Z + 0.1}


def without(file, **options):
    return read_catalogue(TABLE, covariance=np.eye(10) / 100, exclude_file=file, **options)


@pytest.mark.parametrize(
    "text",
    [
        "007\n\n# a comment\n  b\n007\n",
        '\ufeffName\r\n"007"\r\nb\r\n',
        "why,CID\ndusty,007\nlensed,b\n",
        "Dusty ones,\n,\nSN,why\n007,a\nb,c\n",
        "SN name\n007\nb\n",
        "name reason\n007 dusty\nb lensed\n",
        "# name z mu\n007 0.02 34.5\nb 0.5 41.5\n",
        "VARNAMES: CID zHD\nSN: 007 0.02\nSN: b 0.5\n",
    ],
)
def test_a_list_or_a_table(tmp_path, text):
    (tmp_path / "names").write_text(text)
    assert read_names(tmp_path / "names") == ["007", "b"]


def test_awkward_names_come_back_from_a_list_and_from_our_tables(tmp_path):
    file = tmp_path / "names"
    file.write_text("\n".join(NAMES))
    assert read_names(file) == NAMES[:-1]
    for columns in (TABLE, {"name": NAMES}):
        write_csv(file, columns)
        assert read_names(file) == NAMES[:-1]


def test_a_supernova_goes_with_all_its_rows(tmp_path):
    (tmp_path / "names").write_text("2005ir\nb\n")
    catalogue = without(tmp_path / "names", exclude=["007"])
    assert catalogue.names.tolist() == [NAMES[0], *NAMES[2:6]]
    assert catalogue.source["cuts"][1] == {
        "cut": "excluded by names: 2005ir, b, and the same supernovae as SN2005ir",
        "rows": 4,
    }


def test_the_whole_ranking_stands_for_its_flagged_rows_and_a_part_for_itself(tmp_path):
    file, order = tmp_path / "suspects.csv", np.array([3, 1, 5, 0, 2, 4, 6, 7, 8, 9])
    ranking = {"rank": range(1, 11), "name": np.array(NAMES)[order], "row": order}
    write_csv(file, ranking | {"flag": ["outlier", "suspect"] + [""] * 8})
    assert set(NAMES) - set(without(file).names) == {"a, b", "007"}
    file.write_text("\n".join(file.read_text().splitlines()[:4]))
    assert set(NAMES) - set(without(file).names) == {"a, b", "007", "Åre"}
    write_csv(file, ranking | {"flag": [""] * 10})
    with pytest.warns(IrobustWarning, match="flags no supernova"):
        assert len(without(file)) == 10


def test_mistakes_are_named(tmp_path):
    file = tmp_path / "names"
    file.write_text("b\n7\n")
    with pytest.raises(InputError, match="named '7', which names lists"):
        without(file)
    with pytest.raises(InputError, match="--exclude-file"):
        without(None, exclude=[file])
    with pytest.raises(InputError, match=r"absent: there is no such file"):
        without(tmp_path / "absent")
    write_csv(file, TABLE)
    with pytest.raises(InputError, match="none of its 10 rows is left"):
        without(file)
