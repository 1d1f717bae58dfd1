"""Tables that Astropy reads: FITS, ECSV, VOTable, IPAC, journal tables, and objects in memory."""

import io
import re
from typing import Any

import numpy as np
from astropy import units
from astropy.io import fits
from astropy.table import Table

from irobust.arrays import Floats
from irobust.errors import InputError
from irobust.read import limits
from irobust.read.cells import Cells, as_text
from irobust.read.files import refusing
from irobust.read.table import RawMatrix, RawTable

_TO_DEGREES = (units.rad, units.hourangle)


def read_binary(data: bytes, is_fits: bool) -> RawTable:
    """Read a FITS file or a VOTable."""
    if not is_fits:
        with refusing("VOTable"):
            return _convert(Table.read(io.BytesIO(data), format="votable"), "VOTable")
    with refusing("FITS file"), fits.open(io.BytesIO(data)) as hdus:
        tables = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        if not tables:
            if table := _bordered(_image(hdus, len(data))):
                return table
            raise InputError("the FITS file holds an image, and no table; is it the --covariance?")
        if len(tables) > 1:
            names = ", ".join(hdu.name or "unnamed" for hdu in tables)
            raise InputError(f"the FITS file holds several tables ({names}); save the one you mean")
        (hdu,) = tables
        limits.check_table(hdu.header["NAXIS2"], hdu.header["TFIELDS"])
        _check_whole(hdu, len(data))
        return _convert(Table.read(hdu), "FITS table")


def read_fits_matrix(data: bytes) -> RawMatrix:
    with refusing("FITS file"), fits.open(io.BytesIO(data)) as hdus:
        image = _image(hdus, len(data))
    table = _bordered(image)
    return table.matrix if table and table.matrix else RawMatrix(image, "FITS image")


def _image(hdus: Any, length: int) -> Floats:
    images = [hdu for hdu in hdus if hdu.is_image and len(hdu.shape) == 2]
    if len(images) != 1 or images[0].shape[0] != images[0].shape[1]:
        raise InputError("the FITS file holds no table or single square image, or is cut short")
    (hdu,) = images
    limits.check_matrix(hdu.shape[0] - 1)
    _check_whole(hdu, length)
    return np.array(hdu.data, dtype=np.float64)


def _check_whole(hdu: Any, length: int) -> None:
    if hdu.fileinfo()["datLoc"] + hdu.size > length:
        raise InputError("the FITS file is cut short; copy or download it again")


def _bordered(image: Floats) -> RawTable | None:
    """Know Union3's layout: z in the first row, mu in the first column, and C⁻¹ in the rest."""
    z, mu = image[0, 1:].copy(), image[1:, 0].copy()
    if image[0, 0] != 0 or np.allclose(z, mu, rtol=0.1):
        return None
    matrix = RawMatrix(image[1:, 1:].copy(), "Union3 FITS image", "inverse", "its matrix")
    return RawTable("Union3 FITS image", ["z", "mu"], [z, mu], matrix=matrix, binned=True)


def read_text(lines: list[str], format: str, label: str) -> RawTable:
    finished = not lines[-1].strip()
    while not lines[-1].strip():  # Astropy would make a row of it
        lines.pop()
    is_latex = format in ("latex", "aastex")  # it has no types, and Astropy would guess 007 to be 7
    options = {"converters": {"*": str}} if is_latex else {}
    with refusing(label):
        table = _convert(Table.read(lines, format=f"ascii.{format}", guess=False, **options), label)
    if is_latex:
        table.columns = [as_text(np.strings.replace(cells, "$", "")) for cells in table.columns]
    if format == "ecsv" and not finished:
        table.warnings.append("The file may be cut short: its last line has no line end.")
    return table


def read_object(given: Any) -> RawTable:
    """Take an Astropy Table, or what one can be made from: a dict, record array or DataFrame."""
    try:
        table = _from_frame(given) if hasattr(given, "isna") else Table(given, copy=False)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"a {type(given).__name__} is neither a path nor a table") from error
    return _convert(table, "Astropy table")


def _from_frame(frame: Any) -> Table:
    """An index with a name is a column, and columns that are only numbered have no header."""
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    return Table.from_pandas(frame.rename(columns=lambda n: n if isinstance(n, str) else f"col{n}"))


def _convert(table: Table, format: str) -> RawTable:
    limits.check_table(len(table), len(table.colnames))
    raw = RawTable(format, [], [])
    for name in table.colnames:
        column = table[name]
        if hasattr(column, "ra") and hasattr(column, "icrs"):  # a SkyCoord
            raw.add("ra", column.icrs.ra.deg)
            raw.add("dec", column.icrs.dec.deg)
        elif (
            isinstance(column, np.ndarray) and column.ndim == 1 and column.dtype.kind in "biufSUTO"
        ):
            raw.add("" if re.fullmatch(r"col\d+", name) else name, _cells(column))
            if (unit := getattr(column, "unit", None)) and unit not in _TO_DEGREES:
                raw.units[len(raw.columns) - 1] = str(unit)
        else:
            raw.notes.append(f"The column {name} has no single value per row, and is left out.")
    if not raw.columns or not len(table):
        raise InputError("the table has no rows")
    return raw


def _cells(column: Any) -> Cells:
    mask = np.broadcast_to(getattr(column, "mask", False), column.shape)
    values = np.array(getattr(column, "unmasked", column))
    if (unit := getattr(column, "unit", None)) in _TO_DEGREES and values.dtype.kind in "iuf":
        values = unit.to(units.deg, values.astype(np.float64))
    if values.dtype.kind in "SUTO":
        given = ["" if value is None else value for value in values.tolist()]
        values = as_text(
            [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in given]
        )
        values[mask] = ""
    elif values.dtype.kind == "f":
        values = np.where(mask, np.nan, values.astype(np.float64))
    elif mask.any():  # as text, because an integer may be a name
        values = as_text(values)
        values[mask] = ""
    return values
