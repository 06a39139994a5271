"""Expressions as LaTeX. A symbol's name is the user's text, and never becomes a command."""

import re
import unicodedata

import sympy as sp
from sympy.printing.latex import LatexPrinter, tex_greek_dictionary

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
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")


def _greek(character: str) -> str | None:
    """The LaTeX of a Greek letter."""
    if character in _VARIANTS:
        return "\\" + _VARIANTS[character]
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if match is None:
        return None
    word = match[2].lower().replace("lamda", "lambda")
    word = word.capitalize() if match[1] == "CAPITAL" else word
    return str(tex_greek_dictionary.get(word, "\\" + word))


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return "".join(
        f"${letter}$" if (letter := _greek(c)) else _ESCAPES.get(c, c)
        for c in re.sub(r"\s+", " ", text)
    )


class _Printer(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        name: str = symbol.name
        if _PLAIN.fullmatch(name.removeprefix("\\")):
            spelled = re.sub(r"^eps(?![a-z])", "varepsilon", name.removeprefix("\\"))
            return str(self._deal_with_super_sub(spelled))
        letter, index = _greek(name[:1] or " "), unicodedata.normalize("NFKC", name[1:]).lstrip("_")
        if (letter or name[:1].isalpha()) and re.fullmatch(r"[A-Za-z0-9]*", index):
            return (letter or name[0]) + (f"_{{{index}}}" if index else "")
        return rf"\text{{{escape(name)}}}"

    _print_Dummy = _print_Symbol


def latex(expression: sp.Basic) -> str:
    return str(_Printer().doprint(expression))
