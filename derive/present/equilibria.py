"""The public face of the certified equilibria: a sequence of points, a table, and JSON."""

from collections.abc import Iterator
from decimal import Context, Decimal
from typing import Any

import sympy as sp

from derive.analysis.certified.records import MIN_DIGITS, Continuum, Equilibrium
from derive.analysis.certified.solve import Answer
from derive.present import tables
from derive.present.listing import Listing

DEFAULT_DIGITS = 10
_SHORT = 24


class Equilibria(Listing[Equilibrium]):
    """What `derive.equilibria` returns: the isolated equilibria, in lexicographic order."""

    def __init__(self, answer: Answer, digits: int | None) -> None:
        super().__init__(answer.points, answer.status)
        self._answer, self._digits = answer, digits

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        return self._answer.points

    @property
    def continua(self) -> tuple[Continuum, ...]:
        return self._answer.continua

    @property
    def box(self) -> dict[str, tuple[float, float]]:
        return {x.name: (float(a), float(b)) for x, (a, b) in self._answer.problem.box.items()}

    @property
    def conserved(self) -> tuple[sp.Expr, ...]:
        """A basis of the linear conservation laws."""
        return self._answer.integrals.conserved

    @property
    def first_integrals(self) -> tuple[sp.Expr, ...]:
        """A basis of the conserved products of powers of the states."""
        return self._answer.integrals.products

    def json(self) -> dict[str, Any]:
        """If digits were asked for, the states are Decimals."""
        return {
            "complete": self.complete,
            "equilibria": [self._entry(point) for point in self],
            "continua": [
                {
                    "dimension": continuum.dimension,
                    "equations": _equations(continuum),
                    "where": list(map(str, continuum.where)),
                    "sample": dict(continuum.sample),
                }
                for continuum in self.continua
            ],
            "conserved": list(map(str, self.conserved)),
            "first_integrals": list(map(str, self.first_integrals)),
            "box": {name: list(ends) for name, ends in self.box.items()},
            "undone": list(map(list, self.undone)),
            "notes": list(self.notes),
        }

    def _entry(self, point: Equilibrium) -> dict[str, Any]:
        digits = self._digits
        return {
            "state": point.state
            if digits is None
            else {x: _rounded(v, digits) for x, v in point.decimal.items()},
            "exact": {x: None if v is None else str(v) for x, v in point.exact.items()},
            "stability": point.stability,
            "unstable": point.unstable,
            "kind": point.kind,
            "eigenvalues": [{"re": z.real, "im": z.imag} for z in point.eigenvalues],
        }

    def _table(self) -> list[list[str]]:
        digits = self._digits or DEFAULT_DIGITS
        while self._digits is None and digits < MIN_DIGITS and self._look_alike(digits - 3):
            digits += 5
        names = [state.name for state in self._answer.problem.model.states]
        rows = [[*names, "stability", "kind", "unstable", "eigenvalues"]]
        for point in self:
            cells = [self._cell(point, name, digits) for name in names]
            unstable = "" if point.unstable is None else str(point.unstable)
            rows.append([*cells, point.stability, point.kind, unstable, _spectrum(point)])
        return rows if self else []

    def _look_alike(self, digits: int) -> bool:
        return len({tuple(_rounded(v, digits) for v in p.decimal.values()) for p in self}) < len(
            self
        )

    def _cell(self, point: Equilibrium, name: str, digits: int) -> str:
        value, exact = _rounded(point.decimal[name], digits), point.exact[name]
        text = f"{value:f}" if -5 < value.adjusted() < max(digits, 12) else f"{value:e}"
        if exact is None or len(str(exact)) > _SHORT or exact == sp.Rational(str(value)):
            return text
        return f"{exact} = {text}"

    def _headline(self) -> str:
        problem, points, continua = self._answer.problem, len(self), len(self.continua)
        found = f"{points or 'no'} isolated {'equilibrium' if points == 1 else 'equilibria'}"
        if continua:
            found += f" and {continua} {'continuum' if continua == 1 else 'continua'}"
        scope = " within the box" * bool(problem.box) + " at these totals" * bool(problem.totals)
        verdict = tables.verdict(self.complete, scope)
        return f"{problem.model.name}: {found}{' found' * (not self.complete)}. {verdict}"

    def _paragraphs(self) -> Iterator[list[str]]:
        problem = self._answer.problem
        for continuum in self.continua:
            lines = [*_equations(continuum)]
            lines += [f"where {', '.join(map(str, continuum.where))}"] * bool(continuum.where)
            sample = ", ".join(f"{x} = {value:.6g}" for x, value in continuum.sample.items())
            lines.append(f"for example {sample}")
            yield [
                f"A continuum of dimension {continuum.dimension}:",
                *(f"    {line}" for line in lines),
            ]
        lines = [f"Conserved: {law}" for law in (*self.conserved, *self.first_integrals)]
        if problem.totals:
            lines.append("Stability is judged within the level set of the totals.")
        elif self.conserved:
            lines.append(f'To fix a total: --total "{self.conserved[0]}=VALUE"')
        yield [*lines, *tables.bounds(problem.box), *tables.shortfalls(self._answer.status)]

    def _parts(self) -> list[tables.Part]:
        return [[self._headline()], tables.Table(self._table()), *self._paragraphs()]


def _rounded(value: Decimal, digits: int) -> Decimal:
    return Context(prec=digits).normalize(value)


def _equations(continuum: Continuum) -> list[str]:
    return [f"{equation.lhs} = {equation.rhs}" for equation in continuum.equations]


def _spectrum(point: Equilibrium) -> str:
    return ", ".join(
        f"{z.real:.4g}" + f" ± {z.imag:.4g}i" * (z.imag > 0)
        for z in point.eigenvalues
        if z.imag >= 0
    )
