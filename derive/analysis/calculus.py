"""Differentiation that gives formulas fit to evaluate.

SymPy's own writes the derivative of x**n as n*x**n/x, leaves DiracDelta at a kink, and lets the two
halves of the quotient rule cancel in floating point. At a kink, ours is the derivative from the
right.
"""

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import ArgumentIndexError
from sympy.core.relational import Relational

from derive.algebra.budget import Budget, OverBudgetError
from derive.algebra.ring import Ring
from derive.errors import DeriveError

KINKS = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, sp.Piecewise)
_QUOTIENT_WORK = 200_000


def as_piecewise(expression: sp.Expr) -> sp.Expr | None:
    """A function with a kink or a jump, as cases; None for any other expression."""
    args = expression.args
    if isinstance(expression, sp.Abs):
        return _cases((args[0], _compare(sp.Ge, args[0])), (-args[0], True))
    if isinstance(expression, sp.sign | sp.Heaviside):
        low, middle = (-1, 0) if isinstance(expression, sp.sign) else (0, args[1])
        return _cases(
            (1, _compare(sp.Gt, args[0])), (low, _compare(sp.Lt, args[0])), (middle, True)
        )
    if isinstance(expression, sp.Max | sp.Min):
        first, rest = args[0], expression.func(*args[1:])
        order = sp.Ge if isinstance(expression, sp.Max) else sp.Le
        return _cases((first, _compare(order, first - rest)), (rest, True))
    return None


def cases(expression: sp.Expr) -> Sequence[tuple[sp.Expr, sp.Basic]]:
    """The values of a function with kinks, each with its test; the first test to hold counts."""
    found = expression if isinstance(expression, sp.Piecewise) else as_piecewise(expression)
    if found is None:
        return ()
    return list(found.args) if isinstance(found, sp.Piecewise) else [(found, sp.true)]


def _cases(*cases: tuple[object, object]) -> sp.Expr:
    return sp.Piecewise(*cases, evaluate=False)


def _compare(order: type[Relational], difference: sp.Expr) -> sp.Basic:
    # Unevaluated, because a state may be zero even if its symbol was declared positive.
    return order(difference, 0, evaluate=bool(difference.is_number))


def flattened(expression: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Expr:
    """The same function, defined wherever its author meant it to be.

    1/(1 + x/y) becomes y/(x + y), which allows y = 0, and a step that is off switches off the rest
    of its product, as in Heaviside(x)*sqrt(x).
    """

    def gated(part: sp.Basic) -> bool:
        steps = [f for f in part.args if isinstance(f, sp.Heaviside)] if part.is_Mul else []
        return bool(steps) and not all(f in steps or f.is_polynomial() for f in part.args)

    def switched(product: sp.Expr) -> sp.Expr:
        step = next(f for f in product.args if isinstance(f, sp.Heaviside))
        return _cases((product, _compare(sp.Ge, step.args[0])), (0, True))

    def nested(part: sp.Basic) -> bool:
        return bool(_is_divisor(part) and part.base.is_Add) and any(
            _is_divisor(factor) and factor.has(*states)
            for term in part.base.args
            for factor in sp.Mul.make_args(term)
        )

    expression = expression.replace(nested, lambda power: sp.together(power.base) ** power.exp)
    return expression.replace(gated, switched)


def _is_divisor(expression: sp.Basic) -> bool:
    return bool(expression.is_Pow and expression.exp.is_Integer and expression.exp < 0)


def derivative(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The partial derivative with respect to x, from the right."""
    return _derivative(from_the_right(expression, x), x)


def from_the_right(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The same function, except that on a boundary it takes the case found just above x."""
    if not expression.has(x) or not expression.has(*KINKS):
        return expression
    if not isinstance(expression, KINKS):
        return expression.func(*(from_the_right(argument, x) for argument in expression.args))
    return _cases(*((from_the_right(v, x), _just_above(c, x)) for v, c in cases(expression)))


def _just_above(condition: sp.Basic, x: sp.Symbol) -> sp.Basic:
    if not condition.has(x):
        return condition
    if not isinstance(condition, Relational):
        return condition.func(*(_just_above(part, x) for part in condition.args))
    if isinstance(condition, sp.Eq | sp.Ne):
        return condition
    difference = condition.gts - condition.lts
    slope = derivative(difference, x)
    if slope.is_number:
        return _compare(sp.Ge if slope > 0 else sp.Gt, difference) if slope else condition
    if slope.has(sp.Piecewise):
        return condition
    tie = _compare(sp.Gt if isinstance(condition, sp.Gt | sp.Lt) else sp.Ge, slope)
    return sp.Or(_compare(sp.Gt, difference), sp.And(_compare(sp.Ge, difference), tie))


def _derivative(expression: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if expression == x:
        return sp.S.One
    if x not in expression.free_symbols or isinstance(expression, sp.floor | sp.ceiling):
        return sp.S.Zero
    if expression.is_Add:
        return sp.Add(*(_derivative(term, x) for term in expression.args))
    if expression.is_Mul:
        return _product_rule(expression, x)
    if expression.is_Pow:
        base, exponent = expression.args
        slope = exponent * base ** (exponent - 1) * _derivative(base, x)
        if exponent.has(x):
            slope += expression * sp.log(base) * _derivative(exponent, x)
        return slope
    if isinstance(expression, sp.Piecewise):
        slopes = [(_derivative(value, x), condition) for value, condition in expression.args]
        return slopes[0][0] if len({slope for slope, _ in slopes}) == 1 else _cases(*slopes)
    if isinstance(expression, sp.Mod):
        top, bottom = expression.args
        return _derivative(top, x) - sp.floor(top / bottom) * _derivative(bottom, x)
    return sp.Add(
        *(
            _outer(expression, position) * _derivative(argument, x)
            for position, argument in enumerate(expression.args, start=1)
            if argument.has(x)
        )
    )


def _outer(call: sp.Expr, position: int) -> sp.Expr:
    if isinstance(call, sp.tanh):
        return sp.cosh(call.args[0]) ** -2
    try:
        return call.fdiff(position)
    except (ArgumentIndexError, AttributeError):
        raise DeriveError(f"cannot differentiate {call}") from None


def _product_rule(product: sp.Expr, x: sp.Symbol) -> sp.Expr:
    constant = sp.Mul(*(f for f in product.args if x not in f.free_symbols))
    factors = [f for f in product.args if x in f.free_symbols]
    if len(factors) > 1 and any(_is_divisor(f) and f.base != x for f in factors):
        return constant * _quotient_rule(factors, x)
    return constant * sp.Add(
        *(sp.Mul(_derivative(f, x), *(g for g in factors if g is not f)) for f in factors)
    )


def _quotient_rule(factors: list[sp.Expr], x: sp.Symbol) -> sp.Expr:
    """One fraction, so that what cancels in its numerator does so exactly."""
    powers = [f.args if f.is_Pow and f.exp.is_Integer else (f, sp.S.One) for f in factors]
    numerator = sp.Add(
        *(
            sp.Mul(k, _derivative(base, x), *(other for other, _ in powers if other is not base))
            for base, k in powers
        )
    )
    try:
        ring = Ring.of([numerator], Budget(_QUOTIENT_WORK))
        collected = ring.factored(*ring.ratio(numerator))
        numerator = min(collected, numerator, key=size)
    except OverBudgetError:
        pass
    return sp.Mul(numerator, *(base ** (k - 1) for base, k in powers))


def size(expression: sp.Basic) -> int:
    """How many symbols and numbers it takes to write an expression."""
    return sum(map(size, expression.args)) or 1
