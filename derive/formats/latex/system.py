"""A pasted system, or a whole document, as a Model. What was taken for granted is described."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import sympy as sp

from derive.errors import DeriveError
from derive.formats.latex.explicit import Equation, explicit
from derive.formats.latex.formulas import MAX_TERMS
from derive.formats.latex.nodes import Node, Row, flat, split, walk
from derive.formats.latex.scope import TIME, Definition, Scope, symbol
from derive.formats.latex.signs import driven_negative
from derive.formats.latex.spelling import Declared
from derive.formats.latex.survey import Statement, survey
from derive.formats.latex.tokens import MisreadError, located
from derive.model import Domain, Model

_SIGNS = {">": "positive", r"\ge": "nonnegative", "<": "negative", r"\le": "nonpositive"}
_MIRRORED = {"<": ">", ">": "<", r"\le": r"\ge", r"\ge": r"\le"}
_MAX_NOTES = 12
Numbers = Mapping[str, sp.Expr]


def read_system(
    text: str,
    *,
    origin: str = "",
    fallback: str = "model",
    name: str | None = None,
    values: Numbers | None = None,
    domain: Domain | None = None,
    names: Iterable[sp.Symbol | str] = (),
) -> Model:
    """`origin` starts every message. The model is called `fallback` if nothing else names it."""
    names = list(names)
    declared = Declared(n if isinstance(n, sp.Symbol) else sp.Symbol(n) for n in names)
    fixed = {n.name: n for n in names if isinstance(n, sp.Symbol)}
    with located(text, origin):
        try:
            found = survey(text)
            reader = _Reader(Scope(found, declared, values or {}))
            return reader.model(name or found.name or fallback, domain, fixed)
        except DeriveError as error:
            raise DeriveError(f"{origin}: {error}" if origin else str(error)) from None


class _Reader:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.survey = scope, scope.survey
        self.signs: dict[str, str] = {}
        self.starts: list[tuple[str, Definition]] = []

    def model(self, name: str, domain: Domain | None, fixed: Mapping[str, sp.Symbol]) -> Model:
        scope = self.scope
        self.choose_time()
        self.find_labels()
        others = self.survey.others
        indexed = [s for s in others if any(n.sub for n in walk(s.sides[0])) and self.is_family(s)]
        for statement in (*(s for s in others if s not in indexed), *indexed):
            self.note(statement)
        for statement in self.survey.equations:
            self.find_states(statement)
        unlabelled = [self.without_labels(statement) for statement in self.survey.equations]
        rates = explicit([e for s in unlabelled for e in self.equations(s)], scope)
        outputs, variable = (dict(self.named(part)) for part in ("outputs", "variable"))
        conditions = [self.condition(s) for s in self.survey.sections.get("conditions", ())]
        presets, starts = self.presets()
        initial = self.initial(rates)
        self.check_indices()
        formulas = [*rates.values(), *outputs.values(), *initial.values()]
        formulas += [value for start in starts.values() for value in start.values()]
        used = {s.name for formula in formulas for s in formula.free_symbols}
        values = {k: scope.values[k] for k in scope.definitions if k in scope.values and k in used}
        values |= {k: v for k, v in scope.given.items() if k in used or k not in scope.counts}
        self.check_time()
        domain = domain or self.domain(rates, values, initial)
        symbols = self.symbols(rates, domain, [values, *presets.values()]) | fixed
        final = {symbol(text): new for text, new in symbols.items()}

        def each(formulas: Mapping[Any, sp.Expr]) -> dict[Any, sp.Expr]:
            return {final.get(key, key): value.xreplace(final) for key, value in formulas.items()}

        notes = [*scope.notes, *dict.fromkeys(self.survey.notes)]
        more = [f"{len(notes) - _MAX_NOTES} more notes are left out."] * (len(notes) > _MAX_NOTES)
        return Model(
            name,
            each(rates),
            values,
            presets,
            domain,
            variable={sp.Symbol(k, positive=domain != "real" or None): v
                      for k, v in each(variable).items()},
            conditions=[sp.Eq(*(s.xreplace(final) for s in c), evaluate=False) for c in conditions],
            description=" ".join(["Read from LaTeX.", *notes[:_MAX_NOTES], *more]),
            initial=each(initial),
            starts={preset: each(start) for preset, start in starts.items() if start},
            outputs=each(outputs),
        )  # fmt: skip

    def is_family(self, statement: Statement) -> bool:
        """Its range may need the value of a name, so it is read after the others."""
        letters = {node.text for s in self.survey.ranges for node in s.sides[-2]}
        return any(n.text in letters for node in walk(statement.sides[0]) for n in walk(node.sub))

    def choose_time(self) -> None:
        nodes = [node for statement in self.survey.equations for node in statement.nodes()]
        variables = [n.parts[1][0] for n in nodes if n.kind == "derivative" and n.parts[1]]
        for node in variables:
            if not node.is_letter(variables[0].text):
                raise MisreadError(
                    node.at,
                    f"this derivative is not in the variable of the one at {variables[0].at}; "
                    "a system has one time, and partial differential equations are not supported",
                )
        lefts = (statement.sides[0] for statement in self.survey.equations)
        stated = {flat(s[1].parts[0]) for s in lefts if len(s) == 2 and s[1].is_group("(")}
        if variables:
            self.scope.time = variables[0].text
        elif len(stated) == 1 and stated <= {"s", "x", "z", r"\tau", r"\xi", "T"}:
            self.scope.time = stated.pop()
        if self.scope.time != "t":
            self.scope.notes[f"The time {self.scope.time.lstrip(chr(92))} is called t."] = None

    def find_labels(self) -> None:
        for statement in self.survey.equations:
            lefts = (node for node in statement.sides[0] if node.kind == "derivative")
            for name in (node.parts[0][0] for node in lefts if node.parts[0]):
                label = flat(name.sup)
                if (
                    name.kind == "letter"
                    and label.replace("\\", "").isalnum()
                    and not label.isdigit()
                ):
                    self.scope.labels.add(label)
                    self.scope.notes[f"The superscript {label} is part of a name, not a power."] = (
                        None
                    )

    def check_time(self) -> None:
        scope = self.scope
        if scope.time != "t" and "t" in scope.parameters:
            raise MisreadError(
                scope.parameters["t"][1], f"t is ambiguous, since the time here is {scope.time}"
            )

    def check_indices(self) -> None:
        """A parameter a_i, or x_0 beside the states x_1 and x_2 of a family, is a slip."""
        scope = self.scope
        stems = {name.rstrip("0123456789") for name in scope.states if name[-1].isdigit()}
        for text, (name, at) in scope.parameters.items():
            if loose := sorted(scope.summed.intersection("".join(name.index)[:3])):
                if len("".join(name.index)) < 3:
                    raise MisreadError(at, f"the index {loose[0]} is outside its sum or its range")
            counted = name.index and name.index[0].removeprefix("minus").isdigit()
            if scope.summed and counted and not name.marks and name.stem.lstrip("\\") in stems:
                raise MisreadError(at, f"{text} is outside the range of the states; define it")

    def note(self, statement: Statement) -> None:
        """A definition, a value, an initial value or a sign."""
        understood = [self.take(statement) for _ in self.scope.members(statement)]
        if not self.survey.is_with_equations(statement):
            return
        for node in (node for side in statement.sides for node in side if node.kind == "prose"):
            raise MisreadError(node.at, "to give a formula under a condition, use cases")
        if not statement.signs:
            raise MisreadError(statement.at, "this is not part of any equation")
        if statement.is_equality and not all(understood):
            raise MisreadError(
                statement.at,
                "this is neither a differential equation nor the definition of a name; "
                "algebraic constraints are not supported",
            )

    def take(self, statement: Statement) -> bool:
        scope, formulas, signs = self.scope, statement.sides, statement.signs
        for sign, (left, right) in zip(signs, pairwise(formulas), strict=True):
            self.take_sign(left, sign, right)
            self.take_sign(right, _MIRRORED.get(sign, ""), left)
        count = next((i for i, sign in enumerate(signs) if sign != "="), len(signs))
        chain = formulas[: count + 1]
        if len(chain) == 2 and scope.subject(chain[0]) is None and self.is_name(chain[1]):
            chain = chain[::-1] if self.survey.is_with_equations(statement) else []
        taken = False
        for side in chain[:-1]:
            dotted = len(side) == 2 and side[0].kind == "derivative"
            if (subject := scope.subject(side[0].parts[0] + side[1:] if dotted else side)) is None:
                continue
            node, arguments = subject
            printed = scope.spelled(node)[0]
            name = scope.name_of(printed, node.at)
            formal = [scope.subject(argument) for argument in arguments]
            if list(map(flat, arguments)) in (["0"], ["t0"]):
                name = scope.name_of(printed.unmarked("prime"), node.at)
                name += "_dot" * (dotted + printed.marks.count("prime"))
                self.starts.append((name, Definition((), chain[-1], scope.indices, node.at)))
            elif all(formal):
                names = tuple(scope.name_of(scope.spelled(f[0])[0], node.at) for f in formal if f)
                names = (scope.time,) if list(map(flat, arguments)) == [scope.time] else names
                definition = Definition(names, chain[-1], scope.indices, node.at)
                scope.definitions.setdefault(name, []).append(definition)
            else:
                continue
            taken = True
        return taken

    def is_name(self, row: Row) -> bool:
        return len(row) == 1 and self.scope.subject(row) is not None

    def take_sign(self, names: Row, sign: str, bound: Row) -> None:
        if sign == r"\in" and bound and bound[0].text == "R" and bound[0].marks == ("bb",):
            scripts = flat(bound[0].sub + bound[0].sup)
            stated = "nonnegative" if "+" in scripts or r"\ge" in scripts else "real"
        elif sign in _SIGNS and flat(bound) == "0":
            stated = _SIGNS[sign]
        else:
            return
        if len(names) == 1 and names[0].is_group("("):
            names = names[0].parts[0]
        for part in split(names, ","):
            subject = self.scope.subject(part) if len(part) < 3 else None
            if subject and (
                len(part) == 1 or self.scope.is_time(part[1].parts[0] if subject[1] else ())
            ):
                name = self.scope.name_of(self.scope.spelled(subject[0])[0], subject[0].at)
                self.scope.mentioned.add(name)
                self.signs[name] = stated if self.signs.get(name, stated) == stated else "real"

    def find_states(self, statement: Statement) -> None:
        scope = self.scope
        differentiated = any(node.kind == "derivative" for node in statement.nodes())
        operands = [n.parts[0] for n in statement.nodes() if n.kind == "derivative"]
        if not differentiated:
            operands = [(node,) for node in walk(statement.sides[0]) if "prime" in node.marks]
        for _ in scope.members(statement):
            for operand in (part for whole in operands for part in _components(whole)):
                if (subject := scope.subject(operand)) is None:
                    continue
                node, printed = subject[0], scope.spelled(subject[0])[0]
                if "bm" in printed.marks:
                    raise MisreadError(node.at, "write out the components of this vector")
                if len(subject[1]) > 1:
                    raise MisreadError(node.at, "partial differential equations are not supported")
                if (
                    any(part in ("i", "j") for part in printed.index)
                    and statement.sides[0]
                    and (any(n.among((r"\sum",)) for n in statement.nodes()))
                ):
                    raise MisreadError(node.at, "state the range of this index, as in i = 1, 2")
                scope.concentrations |= operand[0].is_group("[")
                name = scope.name_of(
                    printed if differentiated else printed.unmarked("prime"), node.at
                )
                scope.states.setdefault(name, node.at)
                if len(scope.states) > MAX_TERMS:
                    raise MisreadError(node.at, f"this is past the limit of {MAX_TERMS} equations")

    def equations(self, statement: Statement) -> Iterator[Equation]:
        scope, at = self.scope, statement.at
        for _ in scope.members(statement):
            values = [scope.value(side, at) for side in statement.sides]
            if len(values) < 2 or any(v != values[1] for v in values[2:]):
                raise MisreadError(
                    at,
                    "a chain of equalities is ambiguous; keep one right side, and put \\\\ or a "
                    "comma between equations",
                )
            left, right = values[:2]
            if len({getattr(side, "shape", None) for side in (left, right)}) > 1:
                raise MisreadError(at, "the two sides are not of one shape")
            for pair in zip(left, right, strict=True) if left.is_Matrix else [(left, right)]:
                yield Equation(*pair, at, statement.region.inline)

    def without_labels(self, statement: Statement) -> Statement:
        """In x' = f(x, y) = ..., the middle is a name for the rate."""
        if len(statement.sides) == 2:
            return statement
        labels = [side for side in statement.sides if self.is_label(side)]
        rest = [side for side in statement.sides if side not in labels]
        if rest:
            naming = replace(statement, sides=[*labels, rest[-1]], signs=["="] * len(labels))
            for _ in self.scope.members(statement):
                self.take(naming)
        return replace(statement, sides=rest or statement.sides)

    def is_label(self, side: Row) -> bool:
        subject = self.scope.subject(side)
        if subject is None or "prime" in subject[0].marks or len(side) > 1 + bool(subject[1]):
            return False
        named = all(self.scope.subject(argument) for argument in subject[1])
        return named and not self.scope.knows(self.scope.spelled(subject[0])[0])

    def assignments(self, section: str) -> Iterator[tuple[str, bool, sp.Expr]]:
        """Each name, whether it is followed by (0), and its value."""
        for statement in self.survey.sections.get(section, ()):
            subject = self.scope.subject(statement.sides[0]) if statement.signs == ["="] else None
            if subject is None:
                raise MisreadError(statement.at, f"under `{section}`, write name = formula")
            name = self.scope.name_of(self.scope.spelled(subject[0])[0], statement.at)
            yield name, bool(subject[1]), self.scalar(statement.sides[1], statement)

    def named(self, section: str) -> Iterator[tuple[str, sp.Expr]]:
        return ((name, value) for name, _, value in self.assignments(section))

    def scalar(self, row: Row, owner: Statement | Definition) -> sp.Expr:
        value = self.scope.value(row, owner.at)
        self.scope.arithmetic.scalars([value], owner.at)
        return value

    def condition(self, statement: Statement) -> list[sp.Expr]:
        if statement.signs != ["="]:
            raise MisreadError(statement.at, "a condition must be one equation")
        return [self.scalar(side, statement) for side in statement.sides]

    def presets(self) -> tuple[dict[str, Numbers], dict[str, Numbers]]:
        presets: dict[str, Numbers] = {}
        starts: dict[str, Numbers] = {}
        for section in self.survey.sections:
            if (name := section.removeprefix("preset ")) != section:
                found = list(self.assignments(section))
                presets[name] = {key: value for key, start, value in found if not start}
                starts[name] = {key: value for key, start, value in found if start}
        return presets, starts

    def initial(self, rates: Mapping[sp.Symbol, sp.Expr]) -> dict[str, sp.Expr]:
        """x(0) = x_0 says nothing, unless x_0 has a value or is a parameter anyway."""
        scope, found = self.scope, dict[str, sp.Expr]()
        for name, definition in self.starts:
            if symbol(name) not in rates:
                continue
            before = dict(scope.parameters)
            with scope.binding(definition.indices):
                value = self.scalar(definition.body, definition)
            known = {*before, *scope.values, *scope.given, *self.listed()}
            if any(s.name not in known for s in value.free_symbols):
                scope.parameters = before
            elif found.setdefault(name, value) != value:
                raise MisreadError(definition.at, f"{name}(0) is ambiguous: it has two values")
        return found

    def listed(self) -> set[str]:
        """In a file of our own, every parameter is listed with its sign."""
        return self.scope.mentioned if self.survey.name else set()

    def domain(
        self, rates: Mapping[sp.Symbol, sp.Expr], values: Numbers, initial: Numbers
    ) -> Domain:
        if stated := {self.signs[s.name] for s in rates if s.name in self.signs}:
            return "nonnegative" if stated <= {"positive", "nonnegative"} else "real"
        negative = {symbol(k) for k, value in values.items() if value.is_negative}
        negative |= {symbol(k) for k, sign in self.signs.items() if sign in ("negative", "real")}
        pushed = [name for name, value in initial.items() if value.is_negative]
        pushed += [s.name for s in rates if s.name not in self.scope.states]
        state = pushed[0] if pushed else driven_negative(rates, negative)
        self.scope.notes[
            "The states are taken to be non-negative."
            if state is None
            else f"The states are taken to be real, since {state} can go below zero."
        ] = None
        return "nonnegative" if state is None else "real"

    def symbols(
        self, rates: Mapping[sp.Symbol, sp.Expr], domain: Domain, values: list[Numbers]
    ) -> dict[str, sp.Symbol]:
        """Among non-negative states a parameter is positive, unless it is said or seen not to be."""
        stepped = any(rate.has(sp.Piecewise, sp.sign, sp.Heaviside) for rate in rates.values())
        usual = "real" if domain == "real" else "nonnegative" if stepped else "positive"
        signs = {TIME.name: "real"} | {state.name: usual for state in rates}
        for name in self.scope.parameters:
            given = [group[name] for group in values if name in group]
            if name in self.signs:
                signs[name] = self.signs[name]
            elif domain == "real" or any(value.is_negative for value in given):
                signs[name] = "real"
            else:
                signs[name] = "nonnegative" if 0 in given else "positive"
                self.scope.notes["Parameters are positive unless the text says otherwise."] = None
        return {
            name: sp.Symbol(name, **({} if sign == "real" else {sign: True}))
            for name, sign in signs.items()
        }


def _components(operand: Row) -> list[Row]:
    """The entries of a column or a tuple, or else the operand itself."""
    node: Node | None = operand[0] if len(operand) == 1 else None
    if node and (node.kind == "environment" or node.is_group("(")):
        return split(node.parts[0], r"\\", "&", ",")
    return [operand]
