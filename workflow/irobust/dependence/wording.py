"""What the search found, in the field's terms and in strict JSON values."""

import re
from typing import TypedDict

from irobust.catalogue import Catalogue
from irobust.dependence import geometry
from irobust.dependence.measurement import Estimate
from irobust.dependence.properties import COLOUR, STRETCH
from irobust.dependence.search import Found
from irobust.dependence.templates import Shape, Template
from irobust.labels import Terms, column_label, key, listed, with_error


class Description(TypedDict):
    """One dependence of the residuals."""

    #: As "host mass > 10" or "slope in colour", and the kind of template.
    label: str
    shape: Shape
    #: The catalogue's columns that it involves, or "z", or "sky".
    columns: list[str]
    #: Its amplitude, the error, and the 95% interval. A step or a dipole is in magnitudes, a slope
    #: in magnitudes per unit, and a bulk flow in km/s. Positive is fainter.
    value: float
    error: float
    interval: list[float]
    #: Against sign flips, corrected for all that was tried with it, and the least that it can be.
    flip_p: float
    flip_floor: float
    #: The same in words.
    clause: str
    #: The labels of other columns' templates that fit about as well.
    rivals: list[str]


def describe(
    found: Found, catalogue: Catalogue, terms: Terms, residuals: bool = True
) -> Description:
    """Describe a finding in Hubble `residuals`, or else in the differences of two catalogues."""
    template, estimate = found.template, found.estimate
    label = template.label
    if found.axis is not None:
        label = f"{name_of(template)[0]}, {geometry.towards(found.axis)}"
    return {
        "label": label,
        "shape": template.shape,
        "columns": list(template.variable.columns),
        "value": estimate.value,
        "error": estimate.error,
        "interval": [estimate.low, estimate.high],
        "flip_p": found.p_value,
        "flip_floor": found.p_floor,
        "clause": _clause(found, catalogue, terms, residuals),
        "rivals": [_rival(each) for each in found.rivals],
    }


def name_of(template: Template) -> tuple[str, str]:
    """Return a finding's label for tables, and the words that name it in a sentence."""
    if template.mask is not None:
        what, suffix = ("offset", "") if template.shape == "step" else ("trend", " (trend)")
        return template.label + suffix, f"the {what} {re.sub('^with', 'at', template.phrase)}"
    label = template.label if template.components is None else template.label.partition(",")[0]
    return label, f"the {'error in the ' * (template.shape == 'velocity')}{label}"


def subject(template: Template, catalogue: Catalogue, terms: Terms) -> str:
    """Name the rows of a step or a drift, as "the 89 supernovae of CSP"."""
    assert template.mask is not None
    return f"the {terms.count(catalogue.supernovae.count(template.mask))} {template.phrase}"


def of_subset(template: Template, estimate: Estimate, catalogue: Catalogue, terms: Terms) -> str:
    """Say how far a step or a drift lies from the rest."""
    rows, (value, error) = subject(template, catalogue, terms), estimate[:2]
    if template.shape == "step":
        verb = "is" if rows.startswith("the 1 ") else "are"
        return f"{rows} {verb} {terms.offset(value, error)} than the rest"
    word, size = terms.higher if value > 0 else terms.lower, with_error(abs(value), error)
    return (
        f"{rows} grow {word} with {terms.x} than the rest would predict, by {size}{terms.unit} per "
        f"unit {terms.x}"
    )


def with_rivals(found: Description) -> str:
    """Return a finding's clause, and name any correlated columns that fit about as well."""
    if not (rivals := found["rivals"]):
        return found["clause"]
    verb = "fits" if len(rivals) == 1 else "fit"
    return f"{found['clause']}, though {listed(rivals)} {verb} about as well"


def _rival(template: Template) -> str:
    columns = template.variable.columns
    named = template.variable.categories and len(columns) == 1
    return template.label if named else " with ".join(map(column_label, columns))


def _clause(found: Found, catalogue: Catalogue, terms: Terms, residuals: bool) -> str:
    template, (value, error) = found.template, found.estimate[:2]
    if template.mask is not None:
        return of_subset(template, found.estimate, catalogue, terms)
    size, title = with_error(abs(value), error), template.variable.title
    name, word = key(template.variable.columns[0]), terms.higher if value > 0 else terms.lower
    if found.axis is not None:
        place, of = geometry.towards(found.axis), "with a component of" if found.partial else "of"
        if template.shape == "flow":
            return f"there is a bulk flow {of} {size} km/s towards {place}"
        return f"there is a dipole {of} {size}{terms.unit}, {terms.higher} towards {place}"
    if template.shape == "velocity":
        share = with_error(100 * abs(value), 100 * error)
        if not residuals:
            return f"the differences follow the velocity corrections, by {share}% of those"
        return f"the velocity corrections are too {'large' if value > 0 else 'small'} by {share}%"
    where = f" {template.phrase}".rstrip()
    # The distance is m + α x1 − β c.
    symbol, sign = ("β", -1) if name in COLOUR else ("α", 1) if name in STRETCH else ("", 0)
    if symbol and residuals and template.shape == "bend":
        larger = "larger" if sign * value < 0 else "smaller"
        return f"{symbol} should be {larger} by {size} above {template.phrase} than below it"
    if symbol and residuals:
        return f"{symbol} is too {'large' if sign * value > 0 else 'small'} by {size}{where}"
    if template.shape == "bend":
        change = "rises" if value > 0 else "falls"
        return f"the slope in {title} {change} by {size}{terms.unit} per unit at {template.phrase}"
    return f"the {terms.many} grow {word} with {title}, by {size}{terms.unit} per unit{where}"
