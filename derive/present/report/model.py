"""A model's values, equilibria and bifurcations, as blocks."""

from collections.abc import Iterator, Mapping

import sympy as sp

from derive.algebra.typeset import latex
from derive.analysis.certified.records import Equilibrium
from derive.formats.latex.writer import number
from derive.model import Model, Values
from derive.present import tables
from derive.present.bifurcations import Bifurcations
from derive.present.document import Math, Prose, prose, relation
from derive.present.equilibria import Equilibria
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


def _coordinate(found: Equilibrium, name: str) -> Math:
    rounded, exact = _rounded(found.state[name]), found.exact[name]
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
    cells: list[Line] = [(_coordinate(found, name),) for name in found.state]
    if len(cells) > _MAX_COLUMNS:
        cells = [point(found.state)]
    kind = found.kind if found.stability in found.kind else f"{found.stability}: {found.kind}"
    return [*cells, (kind,), joined(_eigenvalues(found))]


def equilibria(model: Model, found: Equilibria, totals: bool) -> Iterator[Block]:
    count, scope = len(found), " within the box" * bool(found.box) + " at these totals" * totals
    noun = "equilibrium" if count == 1 else "equilibria"
    yield prose(
        f"There {'is' if count == 1 else 'are'} {count or 'no'} isolated {noun}"
        + " besides the continua below" * bool(found.continua)
        + (
            f"{scope}, and it is proved that there are no others."
            if found.complete
            else f" in the list{scope}, which is not proved complete: there may be others."
        )
    )
    if found:
        states = [line(s) for s in model.states] if len(model.states) <= _MAX_COLUMNS else [("state",)]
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
        ranges = (line(f"{name} from {a:g} to {b:g}") for name, (a, b) in found.box.items())
        yield prose("The box has ", *joined(ranges), ". Nothing is claimed outside it.")
    yield from map(prose, found.notes)
    if found.undone:
        yield prose(f"Left out: {len(found.undone)} faces that were not finished.")


def bifurcations(model: Model, found: Bifurcations) -> Iterator[Block]:
    """The tables that the command prints, with the model's symbols typeset."""
    symbols = {symbol.name: symbol for symbol in (*model.states, *model.parameters)}
    for part in found._parts():
        if not isinstance(part, tables.Table):
            yield from (Prose((text.removeprefix(f"{model.name}: "),)) for text in part)
        elif part.rows:
            header, *rows = part.rows
            yield Table(
                [line(symbols.get(cell, cell)) for cell in header],
                [[(cell,) for cell in row] for row in rows[:MAX_ROWS]],
            )
