r"""One node for every way of writing a derivative: \frac{dx}{dt}, dx/dt, \partial_t x, \dot{x}.

A prime is left as a mark, since only the whole system tells whether k' is a name.
"""

from dataclasses import replace

from derive.formats.latex.nodes import Node, Row, flat
from derive.formats.latex.tokens import MisreadError

_DOTS = {"dot": 1, "ddot": 2, "dddot": 3}
_LONGEST_NAME = 12


def with_derivatives(row: Row) -> Row:
    found: list[Node] = []
    i = 0
    while i < len(row):
        node, i = _slashed(row, i) or (row[i], i + 1)
        if node.among((r"\partial",)) and len(node.sub) == 1 and not node.sup:
            node = _nested(replace(node, sub=()), (), node.sub, 1)
        found.append(_fraction(node) or _dotted(node))
    return _applied(found)


def _after_d(row: Row) -> tuple[Row, str] | None:
    """What follows a leading d, and the power of that d."""
    if not row:
        return None
    first = row[0]
    if first.kind == "word" and first.upright and first.text[0] == "d":
        rest = replace(first, text=first.text[1:], kind="word" if first.text[2:] else "letter")
        return (rest, *row[1:]), "1"
    if first.is_letter("d") or (first.among((r"\partial",)) and not first.sub):
        return row[1:], flat(first.sup) or "1"
    return None


def _fraction(node: Node) -> Node | None:
    if not node.is_group(r"\frac"):
        return None
    above, below = map(_after_d, node.parts)
    if above is None or below is None or len(below[0]) != 1 or below[1] != "1":
        return None
    (operand, order), (variable,) = above, below[0]
    if variable.kind != "letter":
        return None
    if order != (flat(variable.sup) or "1") or order not in ("1", "2", "3", "4"):
        if variable.text != "t" and not node.parts[0][0].among((r"\partial",)):
            return None
        raise MisreadError(node.at, "the order of a derivative must be a whole number up to 4")
    return _nested(node, operand, (replace(variable, sup=()),), int(order))


def _slashed(row: Row, start: int) -> tuple[Node, int] | None:
    """dx/dt as a fraction, and where it ends."""
    if row[start].is_group("{") and flat(row[start + 1 : start + 3]).startswith("/{d"):
        sides, end = (row[start].parts[0], row[start + 2].parts[0]), start + 3
    elif row[start].is_letter("d"):
        stop = start + 1
        while stop < min(len(row), start + _LONGEST_NAME) and row[stop].kind != "sign":
            stop += 1
        if stop == len(row) or row[stop].text != "/":
            return None
        sides, end = (row[start:stop], row[stop + 1 : stop + 3]), stop + 3
    else:
        return None
    fraction = Node("group", r"\frac", row[start].at, row[start].gap, sides)
    return (fraction, end) if _fraction(fraction) else None


def _dotted(node: Node) -> Node:
    if not (order := sum(_DOTS.get(mark, 0) for mark in node.marks)):
        return node
    power = node.sup if flat(node.sup).lstrip("-").isdigit() else ()
    marks = tuple(mark for mark in node.marks if mark not in _DOTS)
    operand = replace(node, marks=marks, sup=() if power else node.sup)
    return _nested(replace(node, sup=power), (operand,), (), order)


def _nested(node: Node, operand: Row, variable: Row, order: int) -> Node:
    for _ in range(order):
        operand = (Node("derivative", "d", node.at, node.gap, (operand, variable)),)
    return replace(operand[0], sup=node.sup)


def _applied(nodes: list[Node]) -> Row:
    """d/dt takes the node that follows it; or the two, for d/dt ln x."""
    found: list[Node] = []
    for node in reversed(nodes):
        if node.kind == "derivative" and found and _is_open(node):
            count = 2 if found[-1].kind == "sign" else 1
            node, found[-count:] = _filled(node, tuple(reversed(found[-count:]))), []
        found.append(node)
    return tuple(reversed(found))


def _is_open(node: Node) -> bool:
    operand = node.parts[0]
    return not operand or (operand[0].kind == "derivative" and _is_open(operand[0]))


def _filled(node: Node, operand: Row) -> Node:
    inner = (_filled(node.parts[0][0], operand),) if node.parts[0] else operand
    return replace(node, parts=(inner, node.parts[1]))
