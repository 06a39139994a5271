"""Whether a rational field tends to zero at a point where it is 0/0. Either answer is proved."""

from collections.abc import Sequence
from itertools import islice, product

import z3
from flint import fmpq, fmpq_poly

from derive.algebra.algebraic import Number, Point
from derive.algebra.budget import OverBudgetError
from derive.algebra.decide import Reals, Term
from derive.algebra.ring import Poly, Ratio

_TINY = fmpq(1, 10**40)


def blocked_along_a_curve(
    point: Point, rates: Sequence[Ratio], size: int, nonnegative: bool
) -> bool:
    """Whether some rate fails to tend to zero along a monomial curve into the domain."""
    ways = [(1, 1), (1, 2), (1, 3), (-1, 1), (-1, 2)]
    sides = [ways[:3] if nonnegative and j not in point.coordinates else ways for j in range(size)]
    for curve in islice(product(*sides), 625):
        moves = [(sign * (2 * j + 3), power) for j, (sign, power) in enumerate(curve)]
        for top, bottom in rates:
            above, below = _order(point, top, moves), _order(point, bottom, moves)
            if above is not None and below is not None and above <= below:
                return True
    return False


def _order(point: Point, poly: Poly, moves: Sequence[tuple[int, int]]) -> int | None:
    """The order in ε of a polynomial at the point moved by speed*ε**power; None if it is zero."""
    total: dict[int, Number] = {}
    for monomial, coefficient in poly.terms():
        series = {0: fmpq_poly([coefficient])}
        for j, (speed, power) in enumerate(moves):
            start = point.coordinates.get(j, fmpq_poly())
            for _ in range(monomial[j]):
                grown = {k: point.times(c, start) for k, c in series.items()}
                for k, c in series.items():
                    grown[k + power] = grown.get(k + power, fmpq_poly()) + c * speed
                series = grown
        for k, c in series.items():
            total[k] = total.get(k, fmpq_poly()) + c
    return min((k for k, c in total.items() if not c.is_zero()), default=None)


def vanishes(
    reals: Reals, point: Point, rates: Sequence[Ratio], size: int, domain: Sequence[Term]
) -> bool:
    """Whether each rate is proved to be below a multiple of some power of the distance."""
    theta, distance = z3.Reals("theta distance", reals.context)

    def number(value: Number) -> Term:
        total = reals.number(0)
        for coefficient in reversed(value.coeffs()):
            total = total * theta + reals.number(coefficient)
        return z3.simplify(total)

    near = [*domain, distance > 0, distance < reals.number(_TINY)]
    for j in range(size):
        offset = reals.variables[j] - number(point.coordinates.get(j, fmpq_poly()))
        near += [offset <= distance, -offset <= distance]
    if point.degree > 1:
        ball = point.roots.balls(128)[point.index]
        near += [number(point.roots.polynomial) == 0]
        near += [
            theta >= reals.number(ball.lower().fmpq()),
            theta <= reals.number(ball.upper().fmpq()),
        ]

    def bounded(top: Term, bottom: Term, power: int) -> bool:
        large = z3.Product(*[top] * power) > distance * 10**30 * z3.Product(*[bottom] * power)
        try:
            return reals.solution([*near, bottom != 0, large]) is None
        except OverBudgetError:
            return False

    return all(
        any(bounded(reals.term(top), reals.term(bottom), power) for power in (2, 8))
        for top, bottom in rates
        if point.value(bottom).is_zero()
    )
