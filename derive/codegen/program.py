"""Straight-line programs. Each operation is built once, so common subexpressions are shared."""

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple


class Node(NamedTuple):
    """An input's name, a number, an operator or a function, and the positions of its operands."""

    symbol: str
    operands: tuple[int, ...] = ()


@dataclass(frozen=True)
class Program:
    """Nodes, each after its operands, and the positions of those that are handed back.

    The results are accurate if no divisor is extremely small or infinite and no margin is negative.
    """

    nodes: tuple[Node, ...]
    results: tuple[int, ...]
    divisors: tuple[int, ...] = ()
    margins: tuple[int, ...] = ()

    def needed(self) -> list[int]:
        """The positions of the nodes on which something that is handed back depends, in order."""
        wanted = {*self.results, *self.divisors, *self.margins}
        for position in reversed(range(len(self.nodes))):
            if position in wanted:
                wanted.update(self.nodes[position].operands)
        return sorted(wanted)


NEGATE = "negate"
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    NEGATE: operator.neg,
}


class Graph:
    """A program being built."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._positions: dict[Node, int] = {}
        self.zero = self.leaf("0.0")
        self.one = self.leaf("1.0")

    def leaf(self, text: str) -> "Value":
        return self.node(text)

    def number(self, value: "Operand") -> "Value":
        if isinstance(value, Value):
            return value
        return -self.number(-value) if value < 0 else self.leaf(repr(abs(float(value))))

    def inline(self, program: Program, inputs: Mapping[str, "Value"]) -> dict[int, "Value"]:
        """Another program's nodes, by position there, with these values for its inputs.

        Its exact fractions become floats.
        """
        found: dict[int, Value] = {}
        for position in program.needed():
            symbol, operands = program.nodes[position]
            arguments = [found[operand] for operand in operands]
            if not operands:
                found[position] = inputs[symbol] if symbol in inputs else self.leaf(symbol)
            elif symbol == "ratio":
                top, bottom = (int(program.nodes[operand].symbol) for operand in operands)
                found[position] = self.number(top / bottom)
            elif symbol in OPERATORS:
                found[position] = OPERATORS[symbol](*arguments)
            else:
                found[position] = self.call(symbol, *arguments)
        return found

    def node(self, symbol: str, *operands: int) -> "Value":
        node = Node(symbol, operands)
        if node not in self._positions:
            self._positions[node] = len(self.nodes)
            self.nodes.append(node)
        return Value(self, self._positions[node])

    def call(self, symbol: str, *arguments: "Operand") -> "Value":
        return self.node(symbol, *(self.number(argument).settled() for argument in arguments))

    def program(
        self,
        results: Iterable["Value"],
        divisors: Iterable["Value"] = (),
        margins: Iterable["Value"] = (),
    ) -> Program:
        wanted = tuple(value.settled() for value in results)
        watched = tuple(dict.fromkeys(value.position for value in divisors))
        checked = tuple(dict.fromkeys(value.settled() for value in margins))
        return Program(tuple(self.nodes), wanted, watched, checked)


@dataclass(frozen=True, slots=True)
class Value:
    """A node or its negative. Carrying the sign apart saves most negations.

    `==` compares nodes; the other comparisons are operations of the program.
    """

    graph: Graph
    position: int
    negative: bool = False

    def settled(self) -> int:
        """The position of a node that has this value, sign included."""
        return self.graph.node(NEGATE, self.position).position if self.negative else self.position

    def _signed(self, negative: bool) -> "Value":
        return -self if negative else self

    def __neg__(self) -> "Value":
        if self == self.graph.zero:
            return self
        return Value(self.graph, self.position, not self.negative)

    def __add__(self, operand: "Operand") -> "Value":
        other = self.graph.number(operand)
        if self.graph.zero in (self, other):
            return other if self == self.graph.zero else self
        if self.negative == other.negative:
            return self.graph.node("+", self.position, other.position)._signed(self.negative)
        plus, minus = (other, self) if self.negative else (self, other)
        return self.graph.node("-", plus.position, minus.position)

    def __sub__(self, operand: "Operand") -> "Value":
        return self + -self.graph.number(operand)

    def __mul__(self, operand: "Operand") -> "Value":
        other = self.graph.number(operand)
        if self.graph.zero in (self, other):
            return self.graph.zero
        if self.graph.one.position in (self.position, other.position):
            unit, rest = (
                (self, other) if self.position == self.graph.one.position else (other, self)
            )
            return rest._signed(unit.negative)
        product = self.graph.node("*", self.position, other.position)
        return product._signed(self.negative != other.negative)

    def __truediv__(self, operand: "Operand") -> "Value":
        other = self.graph.number(operand)
        if other.position == self.graph.one.position:
            return self._signed(other.negative)
        quotient = self.graph.node("/", self.position, other.position)
        return quotient._signed(self.negative != other.negative)

    def __radd__(self, number: float) -> "Value":
        return self + number

    def __rmul__(self, number: float) -> "Value":
        return self * number

    def __abs__(self) -> "Value":
        return self if self == self.graph.zero else self.graph.node("absolute", self.position)

    def __lt__(self, other: "Operand") -> "Value":
        return self.graph.call("<", self, other)

    def __le__(self, other: "Operand") -> "Value":
        return self.graph.call("<=", self, other)

    def __gt__(self, other: "Operand") -> "Value":
        return self.graph.call(">", self, other)

    def __ge__(self, other: "Operand") -> "Value":
        return self.graph.call(">=", self, other)

    def __and__(self, other: "Value") -> "Value":
        return self.graph.call("&", self, other)

    def __or__(self, other: "Value") -> "Value":
        return self.graph.call("|", self, other)

    def then(self, chosen: "Operand", otherwise: "Operand") -> "Value":
        """One of two values, as this test holds or not."""
        return self.graph.call("where", self, chosen, otherwise)

    def at_least(self, other: "Operand") -> "Value":
        """The larger; `other` if either is NaN."""
        return (self > other).then(self, other)

    def at_most(self, other: "Operand") -> "Value":
        """The smaller; `other` if either is NaN."""
        return (self < other).then(self, other)


Operand = Value | float
