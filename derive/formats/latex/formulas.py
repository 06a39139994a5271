"""The value of a row of nodes. What a name means is left to a subclass."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby, product

import sympy as sp

from derive.algebra.typeset import GREEK
from derive.formats.latex.arithmetic import FUNCTIONS, Arithmetic
from derive.formats.latex.nodes import LAYOUT, OPERATORS, Node, Row, flat, split
from derive.formats.latex.spelling import Spelling, spelling
from derive.formats.latex.statements import cells, sides, tidied
from derive.formats.latex.tokens import MisreadError, Place

MAX_TERMS = 1000
_SIGNS = ("+", "-", r"\pm", r"\mp")
_BRACKETS = ("(", "[", r"\{")
_AROUND = {"|": sp.Abs, r"\lfloor": sp.floor, r"\lceil": sp.ceiling}
_RELATIONS = {"=": sp.Eq, "<": sp.Lt, ">": sp.Gt, r"\le": sp.Le, r"\ge": sp.Ge, r"\ne": sp.Ne}
_LONGEST_NAME = 24
_REFUSED = {
    r"\int": "integrals are not supported",
    r"\nabla": "partial differential equations are not supported",
    r"\dots": r"the terms left out by dots are not known; write them out, or use \sum",
    r"\\": "it is ambiguous how this line joins the one before; put one sign between them",
    r"\quad": "it is ambiguous whether this gap is a product; put a sign or a comma in it",
    ",": "a comma cannot stand here; a decimal takes a point",
}


class Formulas(ABC):
    def __init__(self) -> None:
        self.arithmetic = Arithmetic()
        self.indices: Mapping[str, int] = {}
        self.summed: set[str] = set()
        self.labels: set[str] = set()
        """Superscripts that are not powers, since a state such as S^h has them."""
        self.repeats = 1
        self.plus_minus: int | None = None
        self.concentrations = False
        """Whether every [word] is a name."""

    @abstractmethod
    def knows(self, name: Spelling) -> bool:
        """Whether it is declared, so that its letters are not a product nor e a number."""

    @abstractmethod
    def meaning(self, name: Spelling, node: Node) -> sp.Expr: ...

    @abstractmethod
    def applied(self, name: Spelling, bracket: Node) -> sp.Expr | None:
        """The value of name(...), or None if that is a product."""

    @abstractmethod
    def derivative(self, value: sp.Expr, variable: Row, at: Place) -> sp.Expr: ...

    @abstractmethod
    def is_time(self, row: Row) -> bool: ...

    def usual_range(self, index: str) -> list[int] | None:
        """What a sum with no bounds runs over."""
        return None

    def as_name(self, node: Node) -> Node:
        """A group that is one name, such as a concentration [ES], as a word."""
        word = joined(node.parts[0]) if node.is_group("[", "{") and node.parts[0] else None
        if word is None or (word.sub and node.sub) or (word.sup and self.spelled(word)[1]):
            return node
        if word.sup and node.sup:
            word = replace(word, sup=(), marks=self.spelled(word)[0].marks)
        word = replace(word, at=node.at, gap=node.gap, sub=word.sub or node.sub)
        word = replace(word, sup=node.sup or word.sup, marks=word.marks + node.marks)
        bracketed = node.text == "[" and self.concentrations
        return word if bracketed or self.knows(self.spelled(word)[0]) else node

    def subject(self, row: Row) -> tuple[Node, list[Row]] | None:
        """The name, and the arguments if any, if that is all of a row: x_1, [ES], f(x, y)."""
        arguments: list[Row] = []
        if len(row) > 1 and row[-1].is_group("(") and row[-1].bare:
            row, arguments = row[:-1], split(row[-1].parts[0], ",")
        if len(row) == 1 and row[0].is_group("[", "{") and (inner := joined(row[0].parts[0])):
            outer = row[0]
            scripts = {"sub": inner.sub or outer.sub, "sup": inner.sup or outer.sup}
            row = (replace(inner, marks=inner.marks + outer.marks, **scripts),)  # type: ignore[arg-type]
        word = None if any(node.gap for node in row[1:]) else joined(row)
        try:
            return None if word is None or self.spelled(word)[1] else (word, arguments)
        except MisreadError:
            return None

    def spelled(self, node: Node) -> tuple[Spelling, Row]:
        return spelling(node, self.indices, lambda row: self.whole(row, node.at), self.labels)

    @contextmanager
    def binding(self, indices: Mapping[str, int]) -> Iterator[None]:
        outer, self.indices = self.indices, indices
        try:
            yield
        finally:
            self.indices = outer

    def whole(self, row: Row, at: Place) -> int:
        value = self.numeric(self.value(row, at))
        if not value.is_Integer:
            raise MisreadError(
                at, f"an index needs a whole number, and {value} is not known as one"
            )
        return int(value)

    def numeric(self, value: sp.Expr) -> sp.Expr:
        return value

    def value(self, row: Row, at: Place) -> sp.Expr:
        """`at` is where to point if the row is empty."""
        if any(node.among(LAYOUT) for node in row):
            row = tidied(list(row))
        terms, i = [], 0
        while i < len(row) or not terms:
            sign, i = self.sign(row, i)
            if i == len(row):
                raise MisreadError(row[-1].at if row else at, "a formula is missing here")
            start, (term, i) = i, self.term(row, i)
            if len(row) > 1:
                _check_braces(row[start:i], sign)
            terms.append(term if sign == 1 else -term)
        return terms[0] if len(terms) == 1 else self.arithmetic.add(terms, row[0].at)

    def sign(self, row: Row, i: int) -> tuple[int, int]:
        sign = 1
        while i < len(row) and row[i].among(_SIGNS):
            if row[i].text in (r"\pm", r"\mp"):
                if self.plus_minus is None:
                    raise MisreadError(row[i].at, f"{row[i].text} is ambiguous here")
                sign *= self.plus_minus
            sign, i = -sign if row[i].text in ("-", r"\mp") else sign, i + 1
        return sign, i

    def term(self, row: Row, i: int) -> tuple[sp.Expr, int]:
        factors: list[sp.Expr] = []
        at, divided = row[i].at, False
        while i < len(row) and not row[i].among(_SIGNS):
            node, sign = row[i], 1
            if factors and node.among(OPERATORS):
                divided, (sign, i) = node.text == "/", self.sign(row, i + 1)
                if i == len(row):
                    raise MisreadError(node.at, f"nothing follows this {node.text}")
            elif divided and not node.among((*LAYOUT, ",")):
                raise MisreadError(
                    node.at, r"a/bc is ambiguous; write a/(bc), (a/b)c or a \frac to say which"
                )
            elif factors:
                _check_neighbours(row, i)
            factor, i = self.factor(row, i)
            factor = self.arithmetic.power(factor, sp.S(-1), node.at) if divided else factor
            factors += [factor] if sign == 1 else [sp.S(-1), factor]
        return factors[0] if len(factors) == 1 else self.arithmetic.multiply(factors, at), i

    def factor(self, row: Row, i: int) -> tuple[sp.Expr, int]:
        node, end = self.longest(row, i)
        self.arithmetic.spend(1, node.at)
        if node.among((r"\sum", r"\prod")):
            return self.repeated(row, i)
        if (called := self.function_name(node)) is not None:
            return self.function(called, node, row, end)
        if node.kind in ("letter", "word"):
            return self.named(node, row, end)
        value = self.unscripted(node)
        if node.sub or node.marks:
            raise MisreadError(node.at, "only a name can take a subscript, an accent or a prime")
        follows = row[end] if end < len(row) and row[end].is_group("(") else None
        if node.kind == "derivative" and follows and self.is_time(follows.parts[0]):
            node, end = replace(follows, sup=follows.sup or node.sup), end + 1
        return self.raised(value, node.sup, node.at), end

    def raised(self, value: sp.Expr, power: Row, at: Place) -> sp.Expr:
        if value.is_Matrix and flat(power) in ("T", r"\top"):
            return value.T
        return self.arithmetic.power(value, self.value(power, at), at) if power else value

    def longest(self, row: Row, i: int) -> tuple[Node, int]:
        """The longest declared name, or function, that the letters here spell."""
        end = i + 1
        while row[i].kind == "letter" and end < min(len(row), i + _LONGEST_NAME):
            if row[end].gap or not row[end - 1].bare or row[end].kind not in ("letter", "number"):
                break
            end += 1
        for stop in range(end, i + 1, -1):
            if (word := joined(row[i:stop])) is None:
                continue
            if word.text in FUNCTIONS and stop < len(row) and row[stop].is_group(*_BRACKETS):
                if not all(self.knows(Spelling(letter)) for letter in word.text):
                    return word, stop
            elif self.knows(self.spelled(word)[0]):
                if all(n.kind == "letter" and self.knows(self.spelled(n)[0]) for n in row[i:stop]):
                    raise MisreadError(
                        word.at,
                        f"{word.text} is ambiguous: write \\mathit{{{word.text}}} for the one "
                        "name, or put spaces between the letters for their product",
                    )
                return word, stop
            elif word.text in GREEK and len(word.text) > 3:
                raise MisreadError(word.at, f"{word.text} is ambiguous; is it \\{word.text}?")
        return self.as_name(row[i]), i + 1

    def unscripted(self, node: Node) -> sp.Expr:
        at = node.at
        if node.kind == "number":
            return self.arithmetic.number(node.text, at)
        if node.kind == "derivative":
            name = name_in(node.parts[0], self)
            operand = self.value(node.parts[0] if name is None else (name,), at)
            return self.arithmetic.checked(self.derivative(operand, node.parts[1], at), at)
        if node.kind == "environment":
            return self.environment(node)
        if node.kind == "prose":
            raise MisreadError(at, f'the words "{node.text[:40]}" cannot stand in a formula')
        if node.kind == "sign":
            unknown = len(node.text) > 2 and node.text[0] == "\\"
            message = f"{node.text} {'is not understood' if unknown else 'cannot stand here'}"
            raise MisreadError(at, _REFUSED.get(node.text, message))
        first = self.value(node.parts[0], at)
        if node.text == r"\frac":
            below = self.arithmetic.power(self.value(node.parts[1], at), sp.S(-1), at)
            return self.arithmetic.multiply([first, below], at)
        if node.text == r"\sqrt":
            index = self.value(node.parts[1], at) if node.parts[1] else sp.S(2)
            return self.arithmetic.power(first, self.arithmetic.power(index, sp.S(-1), at), at)
        return (
            self.arithmetic.call(_AROUND[node.text], [first], at) if node.text in _AROUND else first
        )

    def named(self, node: Node, row: Row, end: int) -> tuple[sp.Expr, int]:
        if node.text in self.indices and not node.sub and not node.marks and not node.upright:
            return self.raised(sp.Integer(self.indices[node.text]), node.sup, node.at), end
        if node.is_letter("e") and (node.upright or node.sup) and self.is_euler(node):
            exponent = self.value(node.sup, node.at) if node.sup else sp.S.One
            return self.arithmetic.call(sp.exp, [exponent], node.at), end
        name, power = self.spelled(node)
        follows = row[end] if end < len(row) and row[end].is_group("(") else None
        if follows and follows.gap != "~" and (value := self.applied(name, follows)) is not None:
            if follows.sub or follows.marks:
                raise MisreadError(follows.at, "put a subscript or a prime on the name itself")
            return self.raised(self.raised(value, power, node.at), follows.sup, node.at), end + 1
        return self.raised(self.meaning(name, node), power, node.at), end

    def is_euler(self, node: Node) -> bool:
        known = self.knows(Spelling("e"))
        if node.upright:
            return bool(node.sup) or not known
        if known == flat(node.sup).lstrip("-").isdigit():
            return not known
        raise MisreadError(
            node.at,
            r"this e is ambiguous: write \exp(...) for the exponential, or (e)^{...} for a power "
            "of a symbol named e",
        )

    def function_name(self, node: Node) -> str | None:
        text = node.text.removeprefix("\\")
        if node.kind not in ("sign", "word") or (text not in FUNCTIONS and text != "det"):
            return None
        return None if node.kind == "word" and self.knows(self.spelled(node)[0]) else text

    def function(self, name: str, node: Node, row: Row, i: int) -> tuple[sp.Expr, int]:
        at, power, outer = node.at, node.sup, ()
        if i == len(row) or row[i].among(OPERATORS):
            raise MisreadError(at, f"{name} lacks an argument")
        if row[i].is_group(*_BRACKETS, "{") and not row[i].marks and not row[i].sub:
            given = [self.value(part, at) for part in split(row[i].parts[0], ",")]
            outer, i = row[i].sup, i + 1  # type: ignore[assignment]
        else:
            argument, i = self.unbracketed(name, row, i)
            given = [argument]
        if flat(power) == "-1" and "a" + name in FUNCTIONS:
            name, power = "a" + name, ()
        if node.marks or (node.sub and name != "log"):
            raise MisreadError(at, f"{name} cannot take a subscript or a prime")
        if name == "det":
            value = self.arithmetic.determinant(given[0], at)
        else:
            value = self.arithmetic.call(FUNCTIONS[name], given, at)
        if node.sub:
            base = self.arithmetic.call(sp.log, [self.value(node.sub, at)], at)
            value = self.arithmetic.multiply([value, self.arithmetic.power(base, sp.S(-1), at)], at)
        return self.raised(self.raised(value, power, at), outer, at), i

    def unbracketed(self, name: str, row: Row, i: int) -> tuple[sp.Expr, int]:
        r"""The argument in \ln x, \sin 2x or \cos \omega t. Any longer one is ambiguous."""
        factors, start = [], i
        while i < len(row) and not (factors and self.ends_argument(row[i])):
            factor, i = self.factor(row, i)
            factors.append(factor)
        simple = len(factors) == 1 or (
            all(node.kind != "group" for node in row[start:i])
            and (all(f.is_number for f in factors[:-1]) or self.is_time(row[i - 1 : i]))
        )
        if not simple or (i < len(row) and row[i].among("/")):
            raise MisreadError(
                row[start].at, f"it is ambiguous where the argument of {name} ends; use brackets"
            )
        return self.arithmetic.multiply(factors, row[start].at), i

    def ends_argument(self, node: Node) -> bool:
        return node.kind == "sign" or self.function_name(node) is not None

    def repeated(self, row: Row, i: int) -> tuple[sp.Expr, int]:
        """A sum or a product, of the term that follows it."""
        node, end = row[i], i + 1
        while end < len(row) and (not row[end].among(_SIGNS) or row[end - 1].among(OPERATORS)):
            end += 1
        if end == i + 1:
            raise MisreadError(node.at, f"nothing follows this {node.text}")
        terms, each, outer = [], list(self.bindings(node)), self.repeats
        self.arithmetic.spend(len(each) + 1, node.at)
        self.repeats *= len(each)
        if self.repeats > 10 * MAX_TERMS:
            raise MisreadError(node.at, f"nested sums are past the limit of {10 * MAX_TERMS} terms")
        for indices in each:
            with self.binding(indices):
                terms.append(self.value(row[i + 1 : end], node.at))
        self.repeats = outer
        combine = self.arithmetic.add if node.text == r"\sum" else self.arithmetic.multiply
        return combine(terms, node.at), end

    def bindings(self, node: Node) -> Iterator[Mapping[str, int]]:
        r"""From \sum_{j=1}^{3}, \sum_{i,j=1}^{2}, \sum_{j=1, j \ne i}^{3} or \sum_{j \ne i}."""
        letters, first, tests = [], None, []
        below = node.sub
        if below and below[0].among((r"\substack",)):
            below = below[-1].parts[0] if below[-1].parts else below
        for part in split(below, ",", r"\\"):
            if not part or part[0].kind != "letter" or not part[0].bare:
                raise MisreadError(
                    node.at, rf"give this its index, as in {node.text}_{{i=1}}^{{3}}"
                )
            if part[0].text not in letters and first is None:
                letters.append(part[0].text)
            if part[1:2] and part[1].among("=") and first is None:
                first = self.whole(part[2:], node.at)
            elif part[1:]:
                tests.append(part)
        if node.sup:
            values: range | list[int] | None = range(
                1 if first is None else first, self.whole(node.sup, node.at) + 1
            )
        else:
            values = self.usual_range(letters[0]) if first is None else None
        if values is None:
            raise MisreadError(node.at, f"the range of {letters[0]} is not stated")
        if values[MAX_TERMS:] or len(values) ** len(letters) > MAX_TERMS:
            raise MisreadError(node.at, f"this has more than the limit of {MAX_TERMS} terms")
        self.summed.update(letters)
        outer = self.indices
        for chosen in product(values, repeat=len(letters)):
            self.arithmetic.spend(len(tests), node.at)
            indices = {**outer, **dict(zip(letters, chosen, strict=True))}
            with self.binding(indices):
                holds = [self.holds(test) for test in tests]
            if all(holds):
                yield indices

    def holds(self, test: Row) -> bool:
        relation = self.relation(test, test[0].at)
        if relation.free_symbols:
            raise MisreadError(test[0].at, "this condition is not about the indices alone")
        return all(r.func(*r.args) for r in sp.And.make_args(relation))

    def environment(self, node: Node) -> sp.Expr:
        lines = cells(node.parts[0])
        if node.text == "cases":
            return self.piecewise(lines, node.at)
        if node.text == "rows":
            return self.value(tuple(n for line in lines for cell in line for n in cell), node.at)
        if not lines or len({len(line) for line in lines}) > 1:
            lengths = " and ".join(map(str, sorted({len(line) for line in lines}))) or "0"
            raise MisreadError(node.at, f"the rows of this matrix have {lengths} entries")
        entries = [[self.value(cell, node.at) for cell in line] for line in lines]
        self.arithmetic.scalars([entry for line in entries for entry in line], node.at)
        matrix = sp.ImmutableMatrix(entries)
        return (
            self.arithmetic.determinant(matrix, node.at) if node.text == "determinant" else matrix
        )

    def piecewise(self, lines: list[list[Row]], at: Place) -> sp.Expr:
        pieces = []
        for formula, *rest in lines:
            test = tuple(node for cell in rest for node in cell)
            if (
                test
                and test[0].kind == "prose"
                and test[0].text.rstrip(".,") in ("otherwise", "else")
            ):
                condition = sp.true
            elif test:
                condition = self.relation(test[test[0].kind == "prose" :], at)
            else:
                raise MisreadError(at, "each case needs a formula, then &, then its condition")
            pieces.append((self.value(formula, at), condition))
        self.arithmetic.scalars([value for value, _ in pieces], at)
        self.arithmetic.spend(100 * len(pieces), at)
        try:
            return self.arithmetic.checked(sp.Piecewise(*pieces), at)
        except (TypeError, ValueError):
            raise MisreadError(at, "these cases have no real value") from None

    def relation(self, row: Row, at: Place) -> sp.Basic:
        """Such as 0 < x < 1, or a, b > 0. It is not decided from the symbols' assumptions."""
        for word, join in (("or", sp.Or), ("and", sp.And)):
            runs = groupby(row, lambda node: node.kind == "prose" and node.text == word)  # noqa: B023
            if len(parts := [tuple(run) for linking, run in runs if not linking]) > 1:
                return join(*(self.relation(part, at) for part in parts), evaluate=False)
        if len(row) == 1 and row[0].is_group(*_BRACKETS) and row[0].bare:
            return self.relation(row[0].parts[0], at)
        formulas, signs = sides(row)
        if not signs:
            raise MisreadError(row[0].at if row else at, "a relation such as a < b is missing here")
        values = [[self.value(part, at) for part in split(side, ",")] for side in formulas]
        found = []
        for sign, lefts, rights in zip(signs, values, values[1:], strict=False):
            if sign.text not in _RELATIONS or min(len(lefts), len(rights)) > 1:
                raise MisreadError(sign.at, f"{sign.text} is ambiguous here")
            self.arithmetic.scalars([*lefts, *rights], sign.at)
            kind = _RELATIONS[sign.text]
            found += [kind(left, right, evaluate=False) for left in lefts for right in rights]
        return sp.And(*found, evaluate=False) if len(found) > 1 else found[0]


def joined(row: Row) -> Node | None:
    """Letters and digits as one word, with the scripts of the last."""
    if not row or row[0].kind not in ("letter", "word") or not all(n.bare for n in row[:-1]):
        return None
    if len(row) == 1:
        return row[0]
    if any(n.kind not in ("letter", "word", "number") or "." in n.text for n in row):
        return None
    text = row[0].text + "".join(node.text.lstrip("\\") for node in row[1:])
    return replace(row[-1], kind="word", text=text, at=row[0].at, gap=row[0].gap)


def name_in(operand: Row, formulas: Formulas) -> Node | None:
    """The declared name that is all of a derivative's operand, as in dCa/dt."""
    word = joined(operand)
    return word if word and formulas.knows(formulas.spelled(word)[0]) else None


def _check_neighbours(row: Row, i: int) -> None:
    """Two factors with no sign between them, where a reader might see something else."""
    before, node = row[i - 1], row[i]
    if not before.bare:
        return
    if node.kind == "number" and before.kind in ("number", "letter") and node.gap != "~":
        raise MisreadError(
            node.at,
            f"{before.text} {node.text} is ambiguous; write a subscript, a power or \\cdot",
        )
    if before.kind == "number":
        ahead = row[i : i + 3]
        if len(ahead) == 3 and not any(n.gap for n in ahead) and ahead[2].kind == "number":
            if node.text in "eE" and node.bare and ahead[1].among("+-"):
                raise MisreadError(before.at, r"1e-3 is ambiguous here; write 1 \times 10^{-3}")
        mixed = node.is_group(r"\frac") and all(flat(part).isdigit() for part in node.parts)
        if mixed or node.kind == "number":
            raise MisreadError(node.at, r"these two numbers are ambiguous; write one, or \cdot")
    if node.is_group("(") and i == len(row) - 1 and node.bare and len(node.parts[0]) == 1:
        if node.parts[0][0].kind == "number" and node.parts[0][0].bare and node.gap:
            raise MisreadError(
                node.at, r"this is ambiguous: a factor takes \cdot, and an equation's number \tag"
            )


def _check_braces(term: Row, sign: int) -> None:
    for i, node in enumerate(term):
        argument = i > 0 and term[i - 1].text.removeprefix("\\") in FUNCTIONS
        if node.is_group("{") and not argument and (len(term) > 1 or sign < 0 or node.sup):
            if any(inner.among(_SIGNS) for inner in node.parts[0][1:]):
                raise MisreadError(
                    node.at,
                    r"these braces are not printed, so this is ambiguous; write \{...\} or (...)",
                )
