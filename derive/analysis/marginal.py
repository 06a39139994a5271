"""The Routh-Hurwitz conditions of an equilibrium, and whether one is zero for all parameters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import TypeVar

import sympy as sp

from derive.algebra import minors
from derive.algebra.budget import Budget, OverBudgetError
from derive.algebra.ring import Poly, Ring
from derive.analysis.elimination import Case

T = TypeVar("T", bound=minors.Arithmetic)
Matrix = Sequence[Sequence[sp.Expr]]

_PRODUCTS = 8000
"""Enough for a dense block of seven states."""
_EXACT_WORK = 50_000_000


def conditions(matrix: Sequence[Sequence[T]], zero: T, one: T) -> Iterator[T]:
    """Quantities that are all positive just when a matrix is stable, in any arithmetic.

    They are those of Liénard and Chipart, for each diagonal block. Raises OverBudgetError.
    """
    budget = Budget(_PRODUCTS)
    for block in minors.blocks([[entry != zero for entry in row] for row in matrix]):
        entries = [[matrix[i][j] for j in block] for i in block]
        coefficients = minors.characteristic(entries, zero, one, budget)
        yield from coefficients
        yield from minors.hurwitz(coefficients, zero, one, budget, len(block) - 1)[:0:-2]


@dataclass(frozen=True)
class _Paid:
    """A polynomial whose products are paid for from its ring's budget."""

    poly: Poly
    ring: Ring = field(compare=False)

    def __add__(self, other: "_Paid") -> "_Paid":
        return _Paid(self.poly + other.poly, self.ring)

    def __sub__(self, other: "_Paid") -> "_Paid":
        return self + -other

    def __neg__(self) -> "_Paid":
        return _Paid(-self.poly, self.ring)

    def __mul__(self, other: "_Paid") -> "_Paid":
        return _Paid(self.ring.times(self.poly, other.poly), self.ring)


def never_stable(case: Case, matrix: Matrix) -> bool:
    """Whether it is proved that some condition is zero throughout a case, as at a centre."""
    entries = [entry for row in matrix for entry in row]
    ring = Ring.of([*entries, *(step.polynomial for step in case.steps)], Budget(_EXACT_WORK))
    try:
        ratios = {entry: ring.ratio(entry) for entry in entries}
        # The conditions are homogeneous, so a common denominator does not change which are zero.
        bottoms = (bottom for _, bottom in ratios.values())
        common = reduce(lambda a, b: ring.times(a, b / a.gcd(b)), bottoms)
        cleared = {e: ring.times(top, common / bottom) for e, (top, bottom) in ratios.items()}
        polys = [[_Paid(cleared[entry], ring) for entry in row] for row in matrix]
        steps = [(ring.ratio(s.polynomial)[0], ring.index[s.unknown]) for s in case.steps]
        for condition in conditions(polys, _Paid(ring.zero, ring), _Paid(ring.one, ring)):
            poly = condition.poly
            for divisor, unknown in reversed(steps):
                poly = ring.remainder(poly, divisor, unknown)[0]
            if poly.is_zero():
                return True
    except OverBudgetError:
        pass
    return False
