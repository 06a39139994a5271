"""Ball arithmetic in a straight-line program: each value with a bound on its error.

The bounds are themselves rounded, so every test allows twice the radius. Anything that overflows
or divides by a ball about zero makes every test false.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, mul

import sympy as sp

from derive.codegen.program import Graph, Value

ROUNDING = 2.0**-51
"""Relative. It covers two roundings, as in a product with a reciprocal."""
_UNDERFLOW = 1e-290


@dataclass(frozen=True)
class Ball:
    mid: Value
    radius: Value

    @classmethod
    def about(cls, mid: Value, radius: Value | float = 0.0) -> "Ball":
        """Adds the error of having rounded the middle."""
        return cls(mid, abs(mid) * ROUNDING + radius)

    def __neg__(self) -> "Ball":
        return Ball(-self.mid, self.radius)

    def __add__(self, other: "Ball") -> "Ball":
        if self._is(0) or other._is(0):
            return other if self._is(0) else self
        return Ball.about(self.mid + other.mid, self.radius + other.radius)

    def __sub__(self, other: "Ball") -> "Ball":
        return self + -other

    def __mul__(self, other: "Ball") -> "Ball":
        if self._is(0) or other._is(1):
            return self
        if other._is(0) or self._is(1):
            return other
        spread = abs(self.mid) * other.radius + _UNDERFLOW
        return Ball.about(self.mid * other.mid, self.radius * other._largest() + spread)

    def _is(self, number: int) -> bool:
        graph = self.mid.graph
        return self.radius == graph.zero and self.mid == graph.number(number)

    def _largest(self) -> Value:
        return abs(self.mid) + self.radius

    def _smallest(self) -> Value:
        """Zero if the ball may hold zero."""
        return (abs(self.mid) - 2 * self.radius).at_least(0)

    def inverse(self) -> "Ball":
        mid = self.mid.graph.one / self.mid
        return Ball.about(mid, abs(mid) * (self.radius / self._smallest()) + _UNDERFLOW)

    def exp(self) -> "Ball":
        graph = self.mid.graph
        mid = graph.call("exp", self.mid)
        growth = (self.radius < 0.5).then(2 * self.radius + 4 * ROUNDING, graph.leaf("math.inf"))
        return Ball.about(mid, (mid + _UNDERFLOW) * growth + _UNDERFLOW)

    def log(self) -> "Ball":
        mid = self.mid.graph.call("log", self.mid)
        return Ball.about(mid, self.radius / self._smallest() + abs(mid) * ROUNDING)

    @property
    def positive(self) -> Value:
        return self.mid > 2 * self.radius

    @property
    def negative(self) -> Value:
        return (-self).positive

    @property
    def nonzero(self) -> Value:
        return abs(self.mid) > 2 * self.radius


class Enclosure:
    """Balls for SymPy expressions. Raises NotImplementedError for one that it cannot bound."""

    def __init__(self, graph: Graph, inputs: Mapping[sp.Symbol, Ball]) -> None:
        self.graph = graph
        self.known: dict[sp.Expr, Ball] = dict(inputs)

    def __call__(self, expression: sp.Expr) -> Ball:
        if expression not in self.known:
            self.known[expression] = self._enclose(expression)
        return self.known[expression]

    def _enclose(self, expression: sp.Expr) -> Ball:
        if expression.is_number:
            return self._number(expression)
        if expression.is_Add or expression.is_Mul:
            return reduce(add if expression.is_Add else mul, map(self, expression.args))
        if isinstance(expression, sp.exp | sp.log):
            inner = self(expression.args[0])
            return inner.exp() if isinstance(expression, sp.exp) else inner.log()
        if not expression.is_Pow:
            raise NotImplementedError(expression)
        base, exponent = expression.args
        if not exponent.is_Integer:
            return (self(exponent) * self(base).log()).exp()
        if exponent < 0:
            return self(base**-exponent).inverse()
        half = self(base ** (exponent // 2))
        return half * half * self(base ** (exponent % 2))

    def _number(self, number: sp.Expr) -> Ball:
        if number.is_Integer and abs(number) < 2**53:
            return Ball(self.graph.number(int(number)), self.graph.zero)
        if not number.is_real or not 1e-280 < abs(mid := float(number.evalf(30))) < 1e280:
            raise NotImplementedError(number)
        return Ball(self.graph.number(mid), self.graph.number(abs(mid) * ROUNDING))
