"""A page of headings, prose and formulas, and its rendering as text, LaTeX or Markdown."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import sympy as sp

from derive.algebra.typeset import escape, latex

_WIDTH = 100
_LONG_NUMBER = 300
_RELATIONS = {"!=": r"\neq", ">=": r"\geq", "<=": r"\leq"}


@dataclass(frozen=True)
class Math:
    """A formula in both notations."""

    text: str
    tex: str

    @classmethod
    def of(cls, value: "sp.Basic | Math | int") -> "Math":
        if isinstance(value, Math):
            return value
        return cls(str(value), latex(sp.Integer(value) if isinstance(value, int) else value))

    @classmethod
    def listing(cls, values: Iterable["sp.Basic | Math"]) -> "Math":
        parts = [cls.of(value) for value in values]
        return cls(", ".join(p.text for p in parts), ", ".join(p.tex for p in parts))

    @classmethod
    def polynomial(cls, unknown: sp.Symbol, coefficients: Sequence[sp.Expr]) -> "Math":
        """Written from the highest power down, each power after its coefficient."""
        text = tex = ""
        for power, coefficient in zip(range(len(coefficients))[::-1], coefficients, strict=True):
            if coefficient == 0:
                continue
            negative = coefficient.could_extract_minus_sign() and not coefficient.is_Add
            factor = cls.of(-coefficient if negative else coefficient)
            if coefficient.is_Add and power:
                factor = factor.bracketed()
            elif coefficient.is_Add and factor.text[0] == factor.tex[0] == "-":
                negative, factor = True, cls(factor.text[1:], factor.tex[1:])
            if power:
                monomial = cls.of(unknown**power)
                joined = cls(f"{factor.text}*{monomial.text}", f"{factor.tex} {monomial.tex}")
                factor = monomial if factor.text == "1" else joined
            sign = (" - " if negative else " + ") if text else "-" * negative
            text, tex = text + sign + factor.text, tex + sign + factor.tex
        return cls(text, tex)

    @classmethod
    def product(cls, factors: Sequence["Math"]) -> "Math":
        if len(factors) == 1:
            return factors[0]
        parts = [factor.bracketed() for factor in factors]
        return cls(" * ".join(p.text for p in parts), " ".join(p.tex for p in parts))

    def bracketed(self) -> "Math":
        return Math(f"({self.text})", rf"\left({self.tex}\right)")


@dataclass(frozen=True)
class Heading:
    level: int
    parts: tuple[str | Math, ...]


@dataclass(frozen=True)
class Prose:
    parts: tuple[str | Math, ...]


@dataclass(frozen=True)
class Relation:
    left: Math
    sign: str
    right: Math


Item = Heading | Prose | Relation


def heading(level: int, *parts: str | Math | sp.Basic) -> Heading:
    return Heading(level, prose(*parts).parts)


def prose(*parts: str | Math | sp.Basic) -> Prose:
    return Prose(tuple(part if isinstance(part, str) else Math.of(part) for part in parts))


def relation(left: Math | sp.Basic, sign: str, right: Math | sp.Basic | int) -> Relation:
    return Relation(Math.of(left), sign, Math.of(right))


def readable(value: sp.Expr) -> sp.Expr:
    """A number whose exact form is long, to ten digits; anything else as it is."""
    long = value.is_number and (value.has(sp.Float) or len(str(value)) > _LONG_NUMBER)
    return sp.N(value, 10) if long else value


def as_text(items: Iterable[Item]) -> str:
    lines: list[str] = []
    for item in items:
        if isinstance(item, Relation):
            line = f"{item.left.text} {item.sign} {item.right.text}"
            lines += _wrap(line, " " * 4, " " * 8)
            continue
        line = "".join(part if isinstance(part, str) else part.text for part in item.parts)
        if isinstance(item, Prose):
            lines += _wrap(line, "", "")
        else:
            rule = {1: "=", 2: "-"}.get(item.level)
            lines += ["", line, rule * len(line)] if rule else ["", f"## {line}"]
    return "\n".join(lines).lstrip("\n")


def _wrap(line: str, first: str, rest: str) -> list[str]:
    return textwrap.wrap(
        line,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def as_latex(items: Iterable[Item]) -> str:
    """A fragment for a document that loads amsmath."""
    blocks = []
    for item in _grouped(items):
        if isinstance(item, str):
            blocks.append(f"\\begin{{align*}}\n{item}\n\\end{{align*}}")
            continue
        line = "".join(escape(p) if isinstance(p, str) else f"${p.tex}$" for p in item.parts)
        if isinstance(item, Heading):
            line = f"\n\\{'sub' * (item.level - 1)}section*{{{line}}}"
        blocks.append(line)
    return "\n".join(blocks).lstrip()


def as_markdown(items: Iterable[Item]) -> str:
    blocks = []
    for item in _grouped(items):
        if isinstance(item, str):
            blocks.append(f"$$\\begin{{aligned}}\n{item}\n\\end{{aligned}}$$")
            continue
        line = "".join(_plain(p) if isinstance(p, str) else f"${p.tex}$" for p in item.parts)
        blocks.append(f"{'#' * (item.level + 1)} {line}" if isinstance(item, Heading) else line)
    return "\n\n".join(blocks)


def _plain(text: str) -> str:
    """Text that Markdown shows as it stands."""
    return re.sub(r"[\\`*_\[\]<>&$#|~\n]", lambda match: f"&#{ord(match[0])};", text)


def _grouped(items: Iterable[Item]) -> Iterator[Heading | Prose | str]:
    """Each run of relations becomes the rows of one display."""
    for _, run in groupby(items, key=lambda item: isinstance(item, Relation)):
        rows = []
        for item in run:
            if isinstance(item, Relation):
                sign = _RELATIONS.get(item.sign, item.sign)
                rows.append(_broken(f"& {item.left.tex} {sign} {item.right.tex}"))
            else:
                yield item
        if rows:
            yield " \\\\\n".join(rows)


def _broken(row: str) -> str:
    """A long row, broken between terms where no group is open."""
    pieces, depth, start, width = [], 0, 0, 0
    for match in re.finditer(r"\\left|\\right|\\[A-Za-z]+|\\.| [-+] |\S", row):
        token = match[0]
        depth += (token in ("{", r"\left")) - (token in ("}", r"\right"))
        width += token not in ("{", "}", "_", "^", r"\left", r"\right", r"\frac")
        if token in (" + ", " - ") and depth == 0 and width > 55:
            pieces.append(row[start : match.start()])
            start, width = match.start(), 0
    return " \\\\\n& \\qquad {}".join([*pieces, row[start:]])
