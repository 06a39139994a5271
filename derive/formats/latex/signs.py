"""The domain of a system that does not state one."""

from collections.abc import Collection, Mapping

import sympy as sp

Signs = frozenset[int]
_ZERO, _PLUS, _MINUS = frozenset[int](), frozenset({1}), frozenset({-1})


def driven_negative(
    rates: Mapping[sp.Symbol, sp.Expr], negative: Collection[sp.Symbol]
) -> sp.Symbol | None:
    """A state that other states can push below zero. A constant harvest does not count.

    The parameters are positive but for those in `negative`, and so is a bracket such as 1 - k.
    """
    states = rates.keys()
    for state, rate in rates.items():
        terms = (term for term in sp.Add.make_args(rate) if term.free_symbols & states)
        if any(-1 in _signs(term, state, states, negative) for term in terms):
            return state
    return None


def _signs(
    formula: sp.Expr,
    zero: sp.Symbol,
    states: Collection[sp.Symbol],
    negative: Collection[sp.Symbol],
) -> Signs:
    """Those that it may have when one state is zero and the others are positive."""
    if formula == zero or formula == 0:
        return _ZERO
    if formula.is_Atom:
        return _MINUS if formula in negative or formula.is_negative else _PLUS
    if isinstance(formula, sp.Piecewise):
        return _ZERO.union(*(_signs(piece.expr, zero, states, negative) for piece in formula.args))
    inner = [_signs(argument, zero, states, negative) for argument in formula.args]
    varies = any(symbol in states for symbol in formula.free_symbols)
    if formula.is_Mul:
        product = _PLUS
        for signs in inner:
            product = frozenset(a * b for a in product for b in signs)
        return product
    if formula.is_Pow:
        if not inner[0]:
            return _PLUS if inner[1] == _MINUS else _ZERO
        return inner[0] if formula.exp.is_odd else _PLUS
    either = _ZERO.union(*inner)
    if isinstance(formula, sp.exp | sp.cosh | sp.Abs | sp.Heaviside) or (
        isinstance(formula, sp.Max) and any(-1 not in signs for signs in inner)
    ):
        return _PLUS
    if formula.is_Add or isinstance(formula, sp.Min | sp.Max | sp.tanh | sp.atan | sp.sign):
        return either if varies or len(either) < 2 else _PLUS
    return _PLUS | _MINUS if varies and either else _PLUS if either else _ZERO
