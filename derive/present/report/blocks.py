"""What a report is made of, besides the headings, prose and relations of any document."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derive.audit.findings import Verdict
from derive.formats.latex import lines
from derive.present.document import Item, Math, prose

Line = tuple[str | Math, ...]
MAX_FORMULA, QUOTED = 12_000, 1500
"""The most characters of LaTeX in a result, and in a formula that a claim only quotes."""


def abridged(formula: Math, most: int = MAX_FORMULA) -> Math:
    if len(formula.tex) <= most:
        return formula
    words = f"(left out: a formula of {len(formula.text)} characters)"
    return Math(words, rf"\text{{{words}}}")


def terms(formula: Math) -> lines.Sum:
    return lines.parse(abridged(formula).tex)


def line(*parts: str | Math | sp.Basic) -> Line:
    return prose(*parts).parts


def is_displayed(parts: Line) -> bool:
    """A formula that ends a line, after no more than a caption, is set in full size."""
    return len(parts) <= 4 and isinstance(parts[-1], Math) and ", " not in parts


def joined(lines: Iterable[Line], separator: str = ", ") -> Line:
    return tuple(part for each in lines for part in (separator, *each))[1:]


def decimal(text: str) -> Math:
    """A number with just the digits that it has."""
    return Math.of(sp.Symbol(text))


@dataclass(frozen=True)
class Table:
    header: Sequence[Line]
    rows: Sequence[Sequence[Line]]


@dataclass(frozen=True)
class Picture:
    data: bytes
    """SVG for a web page, and PDF for LaTeX."""
    caption: Line


@dataclass(frozen=True)
class Bullets:
    content: Sequence[Line]


@dataclass(frozen=True)
class Comparison:
    """A formula as printed and as corrected, each with what differs marked."""

    place: Line
    printed: lines.Sum
    corrected: lines.Sum


@dataclass(frozen=True)
class Fact:
    name: str
    content: Sequence[Line]


@dataclass(frozen=True)
class Entry:
    """One claim. `number` is its place in the paper."""

    number: int
    label: str
    verdict: Verdict
    statement: str
    parts: Sequence[Fact | Comparison]
    script: str


@dataclass(frozen=True)
class Index:
    by_verdict: Mapping[Verdict, Sequence[Entry]]


Block = Item | Table | Picture | Bullets | Entry | Index
