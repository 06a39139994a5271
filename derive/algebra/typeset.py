"""Expressions as LaTeX. A symbol's name is the user's text, and never becomes a command."""

import re
import unicodedata
from itertools import groupby

import sympy as sp
from sympy.printing.latex import LatexPrinter, tex_greek_dictionary
from sympy.printing.precedence import PRECEDENCE

_ESCAPES = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "–": "--",
    '"': "''",
    "`": r"\textasciigrave{}",
}
_VARIANTS = {"ε": "varepsilon", "ϵ": "epsilon", "φ": "varphi", "ϕ": "phi", "ϑ": "vartheta"}
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
tau upsilon phi chi psi omega varepsilon vartheta varkappa varpi varrho varsigma varphi Gamma Delta
Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
GREEK = frozenset(_GREEK.split())
"""The letters that LaTeX has a command for."""
_STEMS = {name: "\\" + name for name in GREEK} | {"eps": r"\varepsilon", "lamda": r"\lambda"}
_STEMS["ell"] = r"\ell"
_ACCENTS = {name: "\\" + name for name in ("bar", "hat", "tilde", "check", "breve", "dot")}
_ACCENTS["cal"] = r"\mathcal"
_RAISED = {"star": "*", "plus": "+", "minus": "-", "prime": r"\prime"}
_PLAIN = re.compile(r"([A-Za-z][A-Za-z0-9]*?)([0-9]*)((?:_[A-Za-z0-9]+)*)")


def greek(character: str) -> str | None:
    """The LaTeX of a Greek letter."""
    if character in _VARIANTS:
        return "\\" + _VARIANTS[character]
    name = unicodedata.name(character, "") if character else ""
    if (match := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name)) is None:
        return None
    word = match[2].lower().replace("lamda", "lambda")
    word = word.capitalize() if match[1] == "CAPITAL" else word
    return _STEMS.get(word) or tex_greek_dictionary.get(word)


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return "".join(
        f"${letter}$" if (letter := greek(c)) else _ESCAPES.get(c, c)
        for c in re.sub(r"\s+", " ", text)
    )


def _stem(word: str) -> str:
    if len(word) == 1 or word in _STEMS:
        return _STEMS.get(word, word)
    for ending, accent in _ACCENTS.items():
        letter = word.removesuffix(ending)
        if letter != word and (len(letter) == 1 or letter in _STEMS):
            return f"{accent}{{{_stem(letter)}}}"
    return rf"\mathit{{{word}}}"


def _name(name: str) -> str:
    if number := re.fullmatch(r"(-?[0-9]*\.?[0-9]+)(?:[eE]\+?(-?)0*([0-9]+))?", name):
        return number[1] + (rf" \times 10^{{{number[2]}{number[3]}}}" if number[3] else "")
    if match := _PLAIN.fullmatch(name.removeprefix("\\")):
        index = [part for part in (match[2], *match[3].split("_")) if part]
        raised = f"^{{{_RAISED[index.pop()]}}}" if index and index[-1] in _RAISED else ""
        below = ",".join(r"\infty" if part == "inf" else _STEMS.get(part, part) for part in index)
        return _stem(match[1]) + (f"_{{{below}}}" if below else "") + raised
    letter, below = greek(name[:1]), unicodedata.normalize("NFKC", name[1:]).lstrip("_")
    if letter and re.fullmatch(r"[A-Za-z0-9]*", below):
        return letter + (f"_{{{below}}}" if below else "")
    if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", name[:1] + below):
        return name[0] + (f"_{{{below}}}" if below else "")
    runs = ("".join(run) for _, run in groupby(name.replace("`", "'"), greek))
    parts = [(greek(run[0]) or "") * len(run) or rf"\text{{{escape(run)}}}" for run in runs]
    return parts[0] if len(parts) == 1 and not greek(name[0]) else f"{{{' '.join(parts)}}}"


class Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        name = _name(symbol.name)
        return f"{{{name}}}" if "^" in name else name

    _print_Dummy = _print_Symbol

    def _print_Dot(self, call: sp.Expr, exp: str | None = None) -> str:
        """A claim's derivative along the flow. SymPy would take it for a product of vectors."""
        text = rf"\frac{{d}}{{dt}} {self.parenthesize(call.args[0], PRECEDENCE['Mul'])}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _needs_mul_brackets(self, factor: sp.Expr, first: bool = False, last: bool = False) -> bool:
        dotted = type(factor).__name__ == "Dot" and not last
        return dotted or bool(super()._needs_mul_brackets(factor, first, last))


def latex(expression: sp.Basic) -> str:
    return str(Printer().doprint(expression))
