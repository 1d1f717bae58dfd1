"""How the parameters are written in sentences, in the report and in figures."""

import html
from typing import NamedTuple


class Symbol(NamedTuple):
    """One parameter's symbol."""

    #: For sentences and terminals.
    text: str
    #: For the report; it is escaped already.
    html: str
    #: For Matplotlib.
    label: str


_SYMBOLS = {
    "omega_m": Symbol("Ω_m", "Ω<sub>m</sub>", r"$\Omega_\mathrm{m}$"),
    "omega_lambda": Symbol("Ω_Λ", "Ω<sub>Λ</sub>", r"$\Omega_\Lambda$"),
    "omega_k": Symbol("Ω_k", "Ω<sub>k</sub>", r"$\Omega_k$"),
    "w": Symbol("w", "w", "$w$"),
    "w0": Symbol("w0", "w<sub>0</sub>", "$w_0$"),
    "wa": Symbol("wa", "w<sub>a</sub>", "$w_a$"),
} | {f"lambda_{k}": Symbol(f"λ{k}", f"λ<sub>{k}</sub>", rf"$\lambda_{k}$") for k in range(1, 10)}


def symbol(parameter: str) -> Symbol:
    """Return a parameter's usual symbol, or else its name, as text in every form."""
    as_text = Symbol(parameter, html.escape(parameter), parameter.replace("$", r"\$"))
    return _SYMBOLS.get(parameter, as_text)
