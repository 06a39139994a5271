"""A formula as TeX sets it: a row of nodes, each with its scripts and accents."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from derive.formats.latex.tokens import Place

Kind = Literal["letter", "word", "number", "sign", "group", "prose", "environment", "derivative"]
RELATIONS = {"=", "<", ">", r"\le", r"\ge", r"\ne", r"\in", r"\approx"}
SIGNS = ("+", "-", r"\pm", r"\mp")
OPERATORS = {*SIGNS, r"\cdot", "*", "/"}
BRACKETS = ("(", "[", r"\{")
LAYOUT = {"&", r"\\", r"\quad"}


@dataclass(frozen=True)
class Node:
    kind: Kind
    text: str
    r"""A group's is its opening bracket, or \frac or \sqrt. An environment's is `rows`, `array`,
    `cases`, `matrix` or `determinant`."""
    at: Place
    gap: str = ""
    parts: tuple["Row", ...] = ()
    """A derivative's are its operand, and its variable if that is written."""
    sub: "Row" = ()
    sup: "Row" = ()
    marks: tuple[str, ...] = ()
    """Such as `bar`, `prime` and `star`."""
    upright: bool = False

    @property
    def bare(self) -> bool:
        return not (self.sub or self.sup or self.marks)

    def among(self, signs: Collection[str]) -> bool:
        return self.kind == "sign" and self.text in signs

    def is_group(self, *openers: str) -> bool:
        return self.kind == "group" and self.text in openers

    def is_letter(self, letter: str) -> bool:
        return self.kind == "letter" and self.text == letter and not self.sub and not self.marks


Row = tuple[Node, ...]


def split(row: Row, *signs: str) -> list[Row]:
    pieces: list[list[Node]] = [[]]
    for node in row:
        if node.among(signs):
            pieces.append([])
        else:
            pieces[-1].append(node)
    return [tuple(piece) for piece in pieces]


def walk(row: Row) -> Iterator[Node]:
    """Every node but those in subscripts."""
    for node in row:
        yield node
        for part in (*node.parts, node.sup):
            yield from walk(part)


def flat(row: Row) -> str:
    """Its letters and signs in order, to compare with a pattern."""
    return "".join(
        node.text + "".join(map(flat, (*node.parts, node.sub, node.sup))) for node in row
    )


def joined(row: Row) -> Node | None:
    """Letters and digits as one word, with the scripts of the last."""
    if not row or row[0].kind not in ("letter", "word") or not all(n.bare for n in row[:-1]):
        return None
    if len(row) == 1:
        return row[0]
    if any(n.kind not in ("letter", "word", "number") or "." in n.text for n in row):
        return None
    text = row[0].text + "".join(node.text.lstrip("\\") for node in row[1:])
    return replace(row[-1], kind="word", text=text, at=row[0].at, gap=row[0].gap)
