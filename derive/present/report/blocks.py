"""What a report is made of, besides the headings, prose and relations of any document."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy as sp

from derive.audit.findings import Verdict
from derive.present.document import Item, Math, prose

Line = tuple[str | Math, ...]
MAX_FORMULA = 12_000
"""The most characters of LaTeX in a formula that is shown."""


def line(*parts: str | Math | sp.Basic) -> Line:
    return prose(*parts).parts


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
    lines: Sequence[Line]


@dataclass(frozen=True)
class Comparison:
    """A formula as printed and as corrected, each with what differs marked."""

    place: Line
    printed: Math
    corrected: Math


@dataclass(frozen=True)
class Fact:
    name: str
    lines: Sequence[Line]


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
    entries: Sequence[Entry]


Block = Item | Table | Picture | Bullets | Entry | Index
