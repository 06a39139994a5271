"""Solving a system's equations for its highest derivatives, as in C dV/dt + gV = I."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from derive.formats.latex.scope import Scope, symbol
from derive.formats.latex.tokens import MisreadError, Place


class Equation(NamedTuple):
    left: sp.Expr
    right: sp.Expr
    at: Place
    inline: bool


def explicit(equations: Sequence[Equation], scope: Scope) -> dict[sp.Symbol, sp.Expr]:
    """A second derivative of x adds the state x_dot."""
    chains = {name: list(_chain(symbol(name), scope)) for name in scope.states}
    names = {chain[-1]: name for name, chain in chains.items()}
    solved: dict[sp.Symbol, sp.Expr] = {}
    places: dict[sp.Symbol, Place] = {}
    for left, right, at, inline in sorted(equations, key=lambda equation: equation.inline):
        own = sorted(left.free_symbols & names.keys(), key=str)
        own += sorted(right.free_symbols & names.keys(), key=str)
        if own and own[0] in solved and left.is_Symbol and right == solved[own[0]]:
            continue
        if (unknown := next((u for u in own if u not in solved), None)) is None:
            if inline:
                scope.remark(f"The equation on line {at.line} is a second one, and is not used.")
                continue
            name, first = (names[own[0]], f"; see {places[own[0]]}") if own else ("a state", "")
            raise MisreadError(
                at,
                f"this is a second equation for {name}{first}. To read one system of several, put "
                "the comments `% derive: begin` and `% derive: end` around it",
            )
        value = _solved(left.xreplace(solved), right.xreplace(solved), unknown, at)
        scope.arithmetic.checked(value, at)
        for other, formula in solved.items():
            if unknown in formula.free_symbols:
                solved[other] = scope.arithmetic.checked(formula.xreplace({unknown: value}), at)
        solved[unknown], places[unknown] = value, at
    rates: dict[sp.Symbol, sp.Expr] = {}
    for name, chain in chains.items():
        if chain[-1] not in solved:
            raise MisreadError(scope.states[name], f"{name} has no equation of its own")
        rates |= dict(zip(chain, [*chain[1:-1], solved[chain[-1]]], strict=False))
    added = {s: symbol(s.name) for s in rates if s.is_Dummy}
    for state in added:
        if state.name in scope.states or state.name in scope.parameters:
            raise MisreadError(equations[0].at, f"{state.name} is needed as the name of a state")
        scope.remark(f"{state.name} is the derivative of {state.name[:-4]}.")
    return {added.get(state, state): rate.xreplace(added) for state, rate in rates.items()}


def _chain(state: sp.Symbol, scope: Scope) -> Iterator[sp.Symbol]:
    yield state
    while state in scope.rates:
        yield (state := scope.rates[state])


def _solved(left: sp.Expr, right: sp.Expr, unknown: sp.Symbol, at: Place) -> sp.Expr:
    if left == unknown and unknown not in right.free_symbols:
        return right
    factor = (left - right).diff(unknown) if (left - right).is_polynomial(unknown) else unknown
    if factor == 0 or unknown in factor.free_symbols:
        raise MisreadError(at, "this equation cannot be solved for its derivative")
    return (right - left).xreplace({unknown: sp.S.Zero}) / factor
