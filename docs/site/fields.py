"""A Griffe extension that shows a result's fields, and their `#:` comments, as one table."""

import html
from itertools import takewhile
from typing import Any

import griffe


class FieldTables(griffe.Extension):
    """Move the fields and the properties of each class into its docstring."""

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        """Tabulate every class before any loses its fields, since its subclasses need them."""
        tables = [(cls, _rows(cls)) for cls in _classes(pkg)]
        for cls, rows in tables:
            if not rows:
                continue
            head = "| field | type | meaning |\n| --- | --- | --- |"
            cls.docstring = cls.docstring or griffe.Docstring("", parent=cls)
            cls.docstring.value = "\n".join([cls.docstring.value, "", head, *rows])
            for field in _fields(cls):
                del cls.members[field.name]


def _classes(module: griffe.Module) -> list[griffe.Class]:
    own = [member for member in module.members.values() if not member.is_alias]
    nested = [cls for each in own if isinstance(each, griffe.Module) for cls in _classes(each)]
    return nested + [each for each in own if isinstance(each, griffe.Class)]


def _fields(cls: griffe.Class) -> list[griffe.Attribute]:
    """Return the public names that the class's own body annotates, and its properties."""
    return [
        member
        for name, member in cls.members.items()
        if isinstance(member, griffe.Attribute)
        and not name.startswith("_")
        and (member.docstring or member.source.lstrip().startswith(f"{name}:"))
    ]


def _rows(cls: griffe.Class) -> list[str]:
    """Return a row for each comment. It describes the fields from there to the next comment."""
    groups: list[tuple[str, list[griffe.Attribute]]] = []
    listed = bool(cls.docstring and "Attributes:" in cls.docstring.value)
    for owner in [cls, *cls.mro()]:
        for k, field in enumerate(_fields(owner)):
            if not (comment := _comment(field)) and listed:
                continue
            if comment or not k or not groups[-1][0]:
                groups.append((comment, []))
            groups[-1][1].append(field)
    rows = []
    for comment, fields in groups:
        names = "<br>".join(f"`{field.name}`" for field in fields)
        types = "<br>".join(_type(field) for field in fields)
        rows.append(f"| {names} | {types} | {comment.replace('|', '&#124;')} |")
    return rows


def _comment(field: griffe.Attribute) -> str:
    if field.docstring:
        return " ".join(field.docstring.value.split())
    above = map(str.strip, reversed(field.module.lines[: (field.lineno or 1) - 1]))
    lines = [line[2:].strip() for line in takewhile(lambda line: line.startswith("#:"), above)]
    return " ".join(reversed(lines))


def _type(field: griffe.Attribute) -> str:
    """Write an annotation, with a link for each type that the reference describes."""
    annotation = field.annotation
    parts = annotation.iterate(flat=True) if isinstance(annotation, griffe.Expr) else [annotation]
    return "".join(
        f'<autoref identifier="{part.canonical_path}" optional>{part.name}</autoref>'
        if isinstance(part, griffe.ExprName)
        else html.escape(str(part)).replace("|", "&#124;").replace("[", "&#91;")
        for part in parts
    )
