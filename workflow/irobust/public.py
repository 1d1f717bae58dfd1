"""The public catalogues, and the released files that each is made from."""

from dataclasses import dataclass

from irobust.errors import InputError

_UNION = "https://supernova.lbl.gov/Union/figures/"
_GITHUB = "https://raw.githubusercontent.com/"
_PANTHEON = _GITHUB + "PantheonPlusSH0ES/DataRelease/main/Pantheon%2B_Data/4_DISTANCES_AND_COVAR/"
_DES = _GITHUB + "des-science/DES-SN5YR/main/4_DISTANCES_COVMAT/"


@dataclass(frozen=True)
class PublicFile:
    """One released file. Mirrors differ in line ends and comments, so the digest is of values."""

    url: str
    digest: str
    is_matrix: bool = False


@dataclass(frozen=True)
class PublicCatalogue:
    """The files of a public catalogue, and the redshift cut of its cosmology sample."""

    #: Before any cut. Jobs are sized by this.
    rows: int
    tables: tuple[str, ...]
    matrix: str | None = None
    z_min: float | None = None


FILES = {
    "SCPUnion2.1_mu_vs_z.txt": PublicFile(
        _UNION + "SCPUnion2.1_mu_vs_z.txt", "fa965222da03582da5b1bc79"
    ),
    "SCPUnion2.1_AllSNe.tex": PublicFile(
        _UNION + "SCPUnion2.1_AllSNe.tex", "3cf7e5fc1b7b2b04f81ab7fa"
    ),
    "Pantheon+SH0ES.dat": PublicFile(
        _PANTHEON + "Pantheon%2BSH0ES.dat", "cc20316fc60ff9dc2cb6118d"
    ),
    "Pantheon+SH0ES_STAT+SYS.cov.gz": PublicFile(
        _PANTHEON + "Pantheon%2BSH0ES_STAT%2BSYS.cov", "846ba002b982090a87979dc6", is_matrix=True
    ),
    "DES-Dovekie_HD.csv": PublicFile(_DES + "DES-Dovekie_HD.csv", "74ba1de5a21c778279ee061d"),
    "DES-Dovekie_STAT+SYS.npz": PublicFile(
        _DES + "STAT%2BSYS.npz", "b5508fc7e3ada9c55760cc40", is_matrix=True
    ),
}
UNION_TABLES = ("SCPUnion2.1_mu_vs_z.txt", "SCPUnion2.1_AllSNe.tex")
PUBLIC = {
    "union21": PublicCatalogue(580, UNION_TABLES),
    "union21_plus": PublicCatalogue(714, UNION_TABLES),
    "pantheon_plus": PublicCatalogue(
        1701, ("Pantheon+SH0ES.dat",), "Pantheon+SH0ES_STAT+SYS.cov.gz", z_min=0.01
    ),
    "des_sn5yr": PublicCatalogue(1820, ("DES-Dovekie_HD.csv",), "DES-Dovekie_STAT+SYS.npz"),
}


def files_of(public: str, covariance: bool = True) -> tuple[str, ...]:
    """Return the names of the files that a public catalogue is made from."""
    if public not in PUBLIC:
        raise InputError(f"{public!r} is not a public catalogue. They are: {', '.join(PUBLIC)}")
    entry = PUBLIC[public]
    return (*entry.tables, entry.matrix) if covariance and entry.matrix else entry.tables
