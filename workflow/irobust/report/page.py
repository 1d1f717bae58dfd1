"""Fill the report's templates from a summary. Everything that comes from a user is escaped."""

import base64
import json
import re
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from irobust import checks, labels
from irobust.checks import CHECKS
from irobust.labels import symbol
from irobust.mocks.significance import bounded_p, p_text
from irobust.read.description import describe

_DROPPED_ROWS = 1000
_LINES_IN_VIEW = 16
#: By the words that open a question, the colour of each word that may open its answer. Any other
#: answer says that the question is open, and is grey.
_TONES = {
    "Do some": {"No": "good", "Perhaps": "mixed", "Only": "mixed", "Yes": "bad"},
    "Does the scatter": {"Yes": "good", "No": "mixed"},
    "Does either": {"No": "good", "Slightly": "mixed", "Yes": "bad"},
}


def render(
    summary: Mapping[str, Any], images: Mapping[str, bytes], look: Mapping[str, Any] | None = None
) -> str:
    """Return the page. `images` maps a figure's name to its PNG; a missing one is left out."""
    lines = describe(summary["source"], limit=_DROPPED_ROWS)
    dropped = [line for line in lines if line.startswith("Dropped")]
    folded = dropped if len(lines) > _LINES_IN_VIEW else []
    answers = _answers(summary, images)
    return template("report.html").render(
        s=summary,
        linked=True,
        answers=answers,
        featured=dict.fromkeys(each["figure"] for each in answers),
        checks=[check for check in CHECKS if check.top_level or summary.get(check.name)],
        look={"bands": "gaussian", "scaled_bins": "coarse", **(look or {})},
        images={name: base64.b64encode(png).decode() for name, png in images.items()},
        read=[line for line in lines if line not in folded],
        dropped=folded,
    )


def render_verdict(summary: Mapping[str, Any]) -> str:
    """Return the answers, the verdict and its table of checks alone, for a notebook."""
    return template("answers.html").render(s=summary, answers=_answers(summary), linked=False)


def _answers(summary: Mapping[str, Any], drawn: Container[str] = ()) -> list[dict[str, Any]]:
    """Return the verdict's answers, each with its `tone` and the `figure` that supports it."""
    answers = []
    for each in summary["verdict"].get("answers", ()):
        topic = next(filter(each["question"].startswith, _TONES), "")
        word = re.split(r"\W", each["answer"])[0]
        figure = next((name for name in _support(summary, topic, word) if name in drawn), None)
        answers.append(each | {"tone": _TONES.get(topic, {}).get(word, "open"), "figure": figure})
    return answers


def _support(summary: Mapping[str, Any], topic: str, word: str) -> list[str]:
    """Return the figures that could support an answer, the best first."""
    if topic == "Do some":
        population = (summary.get("pinpoint") or {}).get("finding") == "found"
        by_row = word == "Only" or (population and not summary["verdict"]["depends_on"])
        return ["membership"] * by_row + ["dependence", "membership"]
    if topic == "Does either" and (impact := summary.get("impact")):
        return ["impact_forest" if impact["shown"] or impact["allowing"] else "impact_contours"]
    return ["noise"] if topic == "Does the scatter" else []


def template(name: str, *folders: Path) -> jinja2.Template:
    """Load one of the page's templates. A check's is "<its name>/section.html"."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(
            [Path(__file__).with_name("templates"), *checks.__path__, *folders]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": labels.number,
        "interval": labels.interval,
        "pearson_sigma": labels.pearson_sigma,
        "with_error": labels.with_error,
        "p_text": lambda p, mocks: labels.UNDEFINED if p is None else p_text(p, mocks),
        "bounded_p": lambda p, floor: labels.UNDEFINED if p is None else bounded_p(p, floor),
        "capitalised": labels.capitalised,
        "two_digits": labels.two_digits,
        "column_label": labels.column_label,
        "model_in_words": labels.model_in_words,
        "outside_in_words": labels.outside_in_words,
        "typeset": _typeset,
        "symbol": lambda name: symbol(name).html,
        "setting": _setting,
    }
    return environment.get_template(name)


def _typeset(sentence: str) -> Markup:
    """Escape a sentence, and lower the indices of Ω_m, ω_b, w0 and their like.

    A line is not broken at a sign between two numbers or symbols.
    """
    sentence = re.sub(r" ([=≤>±]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", sentence)
    indexed = r"\b(?:([Ωω])_(\w+)|(w)([0a])\b)"
    return Markup(re.sub(indexed, r"\1\3<sub>\2\4</sub>", str(escape(sentence))))


def _setting(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
