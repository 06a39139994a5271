"""The text of an XPP file as statements: comments gone, lines joined and arrays written out."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from derive.formats.building import FormulaError, located
from derive.formats.xpp.grammar import quoted

MAX_STATEMENTS = 20_000
MAX_CHARACTERS = 2_000_000

_TYPED = {ord(c): "-" for c in "\N{MINUS SIGN}\N{EN DASH}"}
_TYPED |= {ord(c): "'" for c in "\N{RIGHT SINGLE QUOTATION MARK}\N{PRIME}"}
_TYPED |= {ord(c): " " for c in "\ufeff\u200b\x1a"}
_RANGE = re.compile(r"\[ ?(-?[0-9]{1,18}) ?\.\. ?(-?[0-9]{1,18}) ?\]")
_INDEX = re.compile(r"(-?[0-9]{1,18})|j(?:([-+*])([0-9]{1,18}))?")
_SPAN = re.compile(r"([-+]?[0-9]{1,18})?[-+.0-9eE]{0,30},[-+.0-9eE]+")
"""A range that other tools put after a value. To XPPAUT its first whole number is an index."""
_COMMAND = re.compile(r"([^\W\d]\w*)(?: (?![=('/])(.*))?")

_FEATURES = {
    "a delay": r"(?<![\w.])(delay|del_shft) ?\(",
    "a Volterra integral": r"(?<![\w.])(int) ?(?:\{|\[[^\]]{0,40}\] ?\{)",
    "a random number": r"(?<![\w.])(ran|normal|poisson) ?\(",
    "a difference equation, or map": r"^[^=(]*\( ?(t ?\+ ?1) ?\) ?=",
    "an algebraic equation": r"^(0 ?=)",
    "an included file": r"^(#include)",
}
_COMMANDS = {
    "w|wi|wie.*": "noise (wiener)",
    "ma|mar.*": "a Markov process (markov)",
    "g|gl|glo.*": "an event (global)",
    "ta|tab.*": "a table",
    "v|vo|vol.*": "a Volterra equation (volterra)",
    "so|sol.*": "an algebraic variable (solve)",
    "sp|speci?a?l?": "a network (special)",
    "ex|exp.*": "a call of compiled code (export)",
}
"""A command may be cut short."""


class Line(NamedTuple):
    number: int
    text: str
    in_array: bool = False


def command(text: str) -> tuple[str, str] | None:
    """The word, in lower case, and the rest, if this is a command such as `par a=1`."""
    found = _COMMAND.fullmatch(text)
    return (found[1].lower(), found[2] or "") if found else None


def joined(text: str) -> Iterator[Line]:
    """The lines up to `done`, with single spaces."""
    pieces: list[str] = []
    for number, raw in enumerate([*text.translate(_TYPED).split("\n"), ""], start=1):
        piece = re.sub(r"\s+", " ", raw).rstrip()
        if not pieces and re.match(r' ?(?:["*;]|//|%(?! ?\[))', piece):
            piece = "%" if piece.lstrip().startswith("%") else ""
        elif not re.fullmatch(r"#include \S+", piece):
            piece = piece.partition("#")[0].rstrip()
        pieces.append(piece.removesuffix("\\"))
        if piece.endswith("\\"):
            continue
        line = Line(number - len(pieces) + 1, " ".join("".join(pieces).split()))
        pieces = []
        word, rest = command(line.text) or ("", "")
        if word.startswith("d") and "=" not in rest:
            return
        if line.text:
            yield line


def unsupported(lines: Sequence[Line]) -> dict[str, int]:
    """Each feature that is beyond ODEs, with the first line that uses it."""
    found: dict[str, int] = {}
    for number, text, _ in lines:
        word, rest = command(text) or ("", "")
        if word.startswith("b"):
            continue
        if rest and (key := next((key for key in _COMMANDS if re.fullmatch(key, word)), None)):
            found.setdefault(_COMMANDS[key], number)
        for feature, pattern in _FEATURES.items():
            if match := re.search(pattern, text, re.IGNORECASE):
                found.setdefault(f"{feature} ({match[1].lower()})", number)
    return found


def expanded(lines: Sequence[Line], path: str) -> Iterator[Line]:
    """Each array, and each block between `%[1..n]` and `%`, written out for every index."""
    statements = characters = 0
    pending = iter(lines)
    for line in pending:
        with located(f"{path}, line {line.number}"):
            block, indices = _block(line, pending)
            statements += len(indices) * max(len(block), 1)
            characters += len(indices) * sum(len(inner.text) for inner in block)
            if statements > MAX_STATEMENTS or characters > MAX_CHARACTERS:
                raise FormulaError(
                    f"with its arrays written out, the file is past the limit of "
                    f"{MAX_STATEMENTS} statements or of {MAX_CHARACTERS} characters"
                )
        for index in indices:
            for inner in block:
                with located(f"{path}, line {inner.number}"):
                    text = _indexed(inner.text, index)
                yield Line(inner.number, text, index is not None and "[" in inner.text)


def _block(line: Line, pending: Iterator[Line]) -> tuple[list[Line], Sequence[int | None]]:
    if line.text == "%":
        return [], []
    if line.text.startswith("@") or not (found := _RANGE.search(line.text)):
        return [line], [None]
    first, last = int(found[1]), int(found[2])
    indices = range(first, last + 1) if first <= last else range(first, last - 1, -1)
    if not line.text.startswith("%"):
        return [line._replace(text=line.text.replace(found[0], "[j]"))], indices
    block: list[Line] = []
    for inner in pending:
        if inner.text.startswith("%"):
            return block, indices
        block.append(inner)
    raise FormulaError("this block is never closed by a line with %")


def _indexed(text: str, j: int | None) -> str:
    def written(bracket: re.Match[str]) -> str:
        if span := _SPAN.fullmatch(bracket[1].replace(" ", "")):
            return f"[{int(span[1] or 0)}]"
        found = _INDEX.fullmatch(bracket[1].replace(" ", ""))
        if found is None:
            raise FormulaError(
                f"cannot read the index {quoted(bracket[0])}; write [j], [j+1], [j-1] or [j*2]"
            )
        if found[1]:
            return str(int(found[1]))
        if j is None:
            raise FormulaError(f"{bracket[0]} is used outside an array such as x[1..5]")
        return str(
            j * int(found[3]) if found[2] == "*" else j + int((found[2] or "") + (found[3] or "0"))
        )

    return text if text.startswith("@") else re.sub(r"\[([^\[\]]*)\]", written, text)
