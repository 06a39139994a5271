"""A model's values, equilibria and bifurcations, as blocks."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from derive.algebra.typeset import latex
from derive.analysis.bifurcation.records import Bifurcation, Interval
from derive.analysis.certified.records import Equilibrium
from derive.formats.latex.writer import number
from derive.model import Model, Values
from derive.present.bifurcations import Bifurcations
from derive.present.document import Math, prose, relation
from derive.present.equilibria import Equilibria
from derive.present.listing import Listing
from derive.present.report.blocks import Block, Line, Table, decimal, joined, line

MAX_ROWS = 200
_MAX_COLUMNS = 5
_SHORT = 14


def equation(left: sp.Basic | Math, right: sp.Basic | Math) -> Math:
    first, second = Math.of(left), Math.of(right)
    return Math(f"{first.text} = {second.text}", f"{first.tex} = {second.tex}")


def settings(values: Values) -> Line:
    return joined((equation(s, Math(str(v), number(v))),) for s, v in values.items())


def point(state: Mapping[str, float]) -> Line:
    return joined((equation(sp.Symbol(name), _rounded(x)),) for name, x in state.items())


def equations(model: Model) -> Iterator[Block]:
    for state, rate in model.equations.items():
        yield relation(Math(f"d{state}/dt", rf"\frac{{d{latex(state)}}}{{dt}}"), "=", rate)


def _rounded(value: float, digits: int = 6) -> Math:
    return decimal(f"{value + 0.0:.{digits}g}")


def _near(exact: sp.Expr | None, rounded: Math) -> Math:
    if exact is None or len(str(exact)) > _SHORT or exact == sp.Rational(rounded.text):
        return rounded
    return Math(f"{exact} = {rounded.text}", rf"{latex(exact)} \approx {rounded.tex}")


def _eigenvalues(found: Equilibrium) -> Iterator[Line]:
    for z in found.eigenvalues:
        real, imaginary = _rounded(z.real, 4), _rounded(z.imag, 4)
        if z.imag > 0:
            tex = rf"{real.tex * bool(z.real)} \pm {imaginary.tex} \, i"
            yield (Math(f"{real.text} ± {imaginary.text}i", tex),)
        elif z.imag == 0:
            yield (real,)


def _row(found: Equilibrium) -> list[Line]:
    cells: list[Line] = [
        (_near(found.exact[name], _rounded(x)),) for name, x in found.state.items()
    ]
    if len(cells) > _MAX_COLUMNS:
        cells = [point(found.state)]
    kind = found.kind if found.stability in found.kind else f"{found.stability}: {found.kind}"
    return [*cells, (kind,), joined(_eigenvalues(found))]


def equilibria(model: Model, found: Equilibria, totals: bool) -> Iterator[Block]:
    count, scope = len(found), " within the box" * bool(found.box) + " at these totals" * totals
    if continua := len(found.continua):
        scope = f" and {'1 continuum' if continua == 1 else f'{continua} continua'}{scope}"
    yield prose(_counted(count, "isolated equilibrium", "isolated equilibria", scope, found))
    if found:
        states = (
            [line(s) for s in model.states] if len(model.states) <= _MAX_COLUMNS else [("state",)]
        )
        yield Table([*states, ("stability",), ("eigenvalues",)], list(map(_row, found[:MAX_ROWS])))
    if count > MAX_ROWS:
        yield prose(f"Left out: {count - MAX_ROWS} more rows, which `derive equilibria` prints.")
    for continuum in found.continua:
        where = joined(map(line, continuum.where))
        yield prose(
            f"There is a continuum of dimension {continuum.dimension}, through ",
            *point(continuum.sample),
            *((", with ", *where) if where else ()),
            ". On it," if continuum.equations else ".",
        )
        yield from (relation(each.lhs, "=", each.rhs) for each in continuum.equations)
    if laws := [*found.conserved, *found.first_integrals]:
        yield prose("Conserved: ", *joined(map(line, laws)), ".")
    if totals:
        yield prose("Stability is judged within the level set of the totals.")
    if found.box:
        ranges = (
            line(sp.Symbol(x), " from ", _rounded(a), " to ", _rounded(b))
            for x, (a, b) in found.box.items()
        )
        yield prose("The box has ", *joined(ranges), ". Nothing is claimed outside it.")
    yield from _shortfalls(found)


def _bifurcation(found: Bifurcation) -> list[Line]:
    value = _near(found.exact, _rounded(found.value, 8))
    numbers = {"omega": found.omega, "l1": found.lyapunov}
    details = [point({name: x}) for name, x in numbers.items() if x is not None]
    if found.criticality:
        details.insert(0, (found.criticality,))
    return [(found.kind.capitalize(),), (value,), point(found.state), joined(details)]


def _interval(model: Model, found: Interval) -> list[Line]:
    present = joined(line(state) for state in model.states if state.name in found.face)
    counts = Counter(branch.stability for branch in found.branches)
    census = ", ".join(f"{count} {stability}" for stability, count in sorted(counts.items()))
    return [present or ("none",), (_rounded(found.low),), (_rounded(found.high),), (census,)]


def bifurcations(model: Model, parameter: sp.Symbol, found: Bifurcations) -> Iterator[Block]:
    yield prose(
        _counted(len(found), "bifurcation point", "bifurcation points", " in the range", found)
    )
    if found:
        header = [("kind",), line(parameter), ("state",), ("details",)]
        yield Table(header, list(map(_bifurcation, found[:MAX_ROWS])))
    if any(each.lyapunov is not None for each in found):
        frequency, coefficient = sp.symbols("omega l1")
        yield prose(
            frequency, " is the frequency, and ", coefficient, " the first Lyapunov coefficient."
        )
    if found.intervals:
        header = [("states present",), line(parameter, " from"), ("to",), ("equilibria",)]
        yield Table(header, [_interval(model, each) for each in found.intervals[:MAX_ROWS]])
    if max(len(found), len(found.intervals)) > MAX_ROWS:
        yield prose(f"Left out: the rows after {MAX_ROWS}, which `derive bifurcations` prints.")
    yield from _shortfalls(found)


def _counted(count: int, one: str, many: str, scope: str, found: Listing[Any]) -> str:
    start = f"There is 1 {one}" if count == 1 else f"There are {count or 'no'} {many}"
    if found.complete:
        return f"{start}{scope}. It is proved that there are no others."
    return f"{start}{scope}, as far as was found. There may be others."


def _shortfalls(found: Listing[Any]) -> Iterator[Block]:
    yield from map(prose, found.notes)
    if found.undone:
        yield prose(f"Left out: {len(found.undone)} faces that were not finished.")
