"""Users' text in a LaTeX document: it stays text, and pdfLaTeX can set all of it."""

import re
import unicodedata

from derive.algebra.typeset import escape

_SIGNS = {"−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "≤": r"\leq", "≥": r"\geq"}
_SIGNS |= {"≠": r"\neq", "≈": r"\approx", "→": r"\to", "∞": r"\infty", "′": "'"}
_SIGNS |= {"…": r"\ldots", "°": r"^\circ", "∈": r"\in", "∂": r"\partial"}
_SET_BY_DEFAULT = "—‘’“”§ßæÆœŒøØłŁ¡¿ı"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


def portable(text: str) -> str:
    quoted = re.sub(r"(?<![^\s(])''(?=\w)", "``", escape(text))
    return in_default_fonts(quoted.replace("[", "{[}").replace("|", r"\textbar{}"))


def in_default_fonts(tex: str) -> str:
    """Each character that LaTeX's default fonts lack is set as a formula, or by its code."""
    return re.sub(r"[^ -~\n]", lambda match: _character(match[0]), tex)


def _character(character: str) -> str:
    if character in _SIGNS:
        return rf"\ensuremath{{{_SIGNS[character]}}}"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    accented = letter.isascii() and len(accents) == 1 and accents[0] in _ACCENTS
    if character in _SET_BY_DEFAULT or (accented and character < "\u0180"):
        return character
    plain = unicodedata.normalize("NFKC", character)
    if plain.isascii() and plain.isalnum():
        kind = unicodedata.decomposition(character).partition(" ")[0]
        command = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}.get(kind, "")
        return f"{command}{{{plain}}}"
    return f"{{[U+{ord(character):04X}]}}"
