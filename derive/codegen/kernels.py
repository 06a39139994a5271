"""The programs of a module: rates, Jacobian, characteristic polynomial and eliminants."""

from collections.abc import Mapping, Sequence

import sympy as sp

from derive.algebra import minors
from derive.algebra.budget import Budget, OverBudgetError
from derive.codegen.hazards import fragile_sums
from derive.codegen.lowering import Lowering
from derive.codegen.program import Graph, Program
from derive.model import Model

MARGIN = 0.001
MINORS_WORK = 2000
"""The most products in a straight-line determinant: a dense matrix of six states. Then LAPACK."""


def formulas(
    model: Model, names: Mapping[sp.Symbol, str], results: Sequence[sp.Expr], margin: float = MARGIN
) -> Program:
    """A program for some expressions, with the checks that tell when it is accurate.

    A watched sum that is less than `margin` of its terms has lost too many digits. With a margin of
    zero no sum is watched.
    """
    lower = Lowering(names, [*model.states, *model.variable, model.time])
    lower.share(results)
    values = [lower(result) for result in results]
    margins = [
        lower.margin(total, margin) for total in fragile_sums(model, results if margin else ())
    ]
    return lower.graph.program(values, lower.divisors, margins)


def characteristic(pattern: Sequence[Sequence[bool]]) -> Program | None:
    """a1..an from the entries of a matrix J, block by block; None if that is over budget."""
    graph, budget = Graph(), Budget(MINORS_WORK)
    product = [graph.one]
    try:
        for block in minors.blocks(pattern):
            matrix = [
                [graph.leaf(f"J[{i}][{j}]") if pattern[i][j] else graph.zero for j in block]
                for i in block
            ]
            factor = minors.characteristic(matrix, graph.zero, graph.one, budget)
            product = minors.multiply(product, [graph.one, *factor], graph.zero, budget)
    except OverBudgetError:
        return None
    return graph.program(product[1:])


def hurwitz(size: int) -> Program | None:
    """H1..Hn from inputs named a1..an; None if that is over budget."""
    graph = Graph()
    coefficients = [graph.leaf(f"a{k}") for k in range(1, size + 1)]
    try:
        found = minors.hurwitz(coefficients, graph.zero, graph.one, Budget(MINORS_WORK // 4))
    except OverBudgetError:
        return None
    return graph.program(found)
