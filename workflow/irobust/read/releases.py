"""The public releases, and the files that each is made from.

Downloads name a commit, because a release may replace its files on the main branch.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from irobust.atomic import located
from irobust.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
#: The folder with the Snakefile and resources/: inside an installed package, or the checkout.
ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parents[1]

_UNION = "https://supernova.lbl.gov/Union/figures/"
_GITHUB = "https://raw.githubusercontent.com/"
_PANTHEON = (
    f"{_GITHUB}PantheonPlusSH0ES/DataRelease/c447f0fea703fcd0fff57de5000947b5ca81286b/"
    "Pantheon%2B_Data/4_DISTANCES_AND_COVAR/"
)
_DES = (
    f"{_GITHUB}des-science/DES-SN5YR/f694603d1d7039e333ab11f7b42f5ab4b046e3ba/4_DISTANCES_COVMAT/"
)
_DES_METADATA = "DES-Dovekie_Metadata.csv"
_DESI = f"{_GITHUB}CobayaSampler/bao_data/bb0c1c9009dc76d1391300e169e8df38fd1096db/desi_bao_dr2/"
_UNION3 = f"{_GITHUB}rubind/union3_release/c9436b5/mu_mat_union3_cosmo%3D2_mu.fits"
_DESI_MEAN, _DESI_COVARIANCE = (f"desi_gaussian_bao_ALL_GCcomb_{n}.txt" for n in ("mean", "cov"))


@dataclass(frozen=True)
class PublicFile:
    """One released file. Mirrors differ in line ends and comments, so the digest is of values."""

    url: str
    digest: str
    holds: Literal["table", "matrix", "bao", "metadata"] = "table"


@dataclass(frozen=True)
class PublicCatalogue:
    """The files of a public catalogue, and the redshift cut of its cosmology sample."""

    #: Before any cut. Jobs are sized by this.
    rows: int
    tables: tuple[str, ...]
    matrix: str | None = None
    z_min: float | None = None
    #: Whether its one file holds a matrix too.
    matrix_inside: bool = False
    #: A table of more columns. It is not among `files_of`, since the catalogue can do without it.
    metadata: str | None = None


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
        _PANTHEON + "Pantheon%2BSH0ES_STAT%2BSYS.cov", "846ba002b982090a87979dc6", "matrix"
    ),
    "DES-Dovekie_HD.csv": PublicFile(_DES + "DES-Dovekie_HD.csv", "74ba1de5a21c778279ee061d"),
    "DES-Dovekie_STAT+SYS.npz": PublicFile(
        _DES + "STAT%2BSYS.npz", "b5508fc7e3ada9c55760cc40", "matrix"
    ),
    _DES_METADATA: PublicFile(_DES + _DES_METADATA, "dbeab26f18213d6087b828b5", "metadata"),
    "mu_mat_union3_cosmo=2_mu.fits": PublicFile(_UNION3, "79b15f5a4195a31725133f52"),
    _DESI_MEAN: PublicFile(_DESI + _DESI_MEAN, "cab6da475a07bcb366a0be48", "bao"),
    _DESI_COVARIANCE: PublicFile(_DESI + _DESI_COVARIANCE, "0b5defd5300ea09a9068661f", "matrix"),
}
UNION_TABLES = ("SCPUnion2.1_mu_vs_z.txt", "SCPUnion2.1_AllSNe.tex")
PUBLIC = {
    "union21": PublicCatalogue(580, UNION_TABLES),
    "union21_plus": PublicCatalogue(714, UNION_TABLES),
    "pantheon_plus": PublicCatalogue(
        1701, ("Pantheon+SH0ES.dat",), "Pantheon+SH0ES_STAT+SYS.cov.gz", z_min=0.01
    ),
    "des_sn5yr": PublicCatalogue(
        1820, ("DES-Dovekie_HD.csv",), "DES-Dovekie_STAT+SYS.npz", metadata=_DES_METADATA
    ),
    "union3": PublicCatalogue(22, ("mu_mat_union3_cosmo=2_mu.fits",), matrix_inside=True),
}
#: The releases of BAO measurements: the file of their values, and that of their covariance.
BAO = {"desi_dr2": (_DESI_MEAN, _DESI_COVARIANCE)}


def cache_folder() -> Path:
    """Return where a download is kept when no workflow has asked for it."""
    return located(os.environ.get("XDG_CACHE_HOME") or "~/.cache").absolute() / "irobust"


def search_folders() -> list[Path]:
    """Return the folders in which a public file is looked for before it is downloaded."""
    folders = [root / "resources" / part for root in (Path(), ROOT) for part in ("", "retrieved")]
    folders += [located(data)] if (data := os.environ.get("IROBUST_DATA")) else []
    return list(dict.fromkeys(folder.absolute() for folder in (*folders, cache_folder())))


def files_of(public: str, covariance: bool = True) -> tuple[str, ...]:
    """Return the names of the files that a public catalogue or BAO release is made from."""
    if public in BAO:
        return BAO[public]
    if public not in PUBLIC:
        raise InputError(f"{public!r} is not a public catalogue. They are: {', '.join(PUBLIC)}")
    entry = PUBLIC[public]
    return (*entry.tables, entry.matrix) if covariance and entry.matrix else entry.tables
