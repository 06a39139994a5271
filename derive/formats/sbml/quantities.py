"""What each id of an SBML model stands for, at the start and during a run.

A species has three measures, each an amount or a concentration: the one that its id *means* in
formulas, the one that is *shown*, and the one that is *held* as a state. The last two differ only
in a compartment that changes size, where holding the amount spares differentiating that size.
"""

from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from derive.analysis.calculus import derivative
from derive.errors import unknown
from derive.formats.building import Builder, FormulaError, number, real
from derive.formats.sbml.mathml import MathML, Scope
from derive.formats.sbml.network import Network, Share, stated


class Measured(NamedTuple):
    value: sp.Expr
    concentration: bool


class Quantities:
    def __init__(self, network: Network, species: str | None) -> None:
        self.build = Builder()
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self.unset: set[sp.Symbol] = set()
        """Stand-ins for the initial values that the file does not give."""
        self.warnings: list[str] = []
        self._network, self._species, self._time = network, species, real("t")
        self._math = MathML(self.build, network.functions)
        self._symbols: dict[tuple[str, str], sp.Symbol] = {}
        self._taken = set(network.parts)
        self._now = Scope(self.now, self._time, self._rate_of)
        self._start = Scope(self._at_start, sp.S.Zero, self._first_rate_of)
        self.states = {
            name: self._symbol(name, self._holds_concentration(name))
            for name in network.parts
            if network.moves(name)
        }

    def fresh(self, name: str) -> sp.Symbol:
        """A symbol that is no id of the file."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return real(name)

    def now(self, name: str) -> sp.Expr:
        return self.build.once(("now", name), name, partial(self._meaning, name, self._now))

    def shown(self, name: str) -> sp.Expr:
        if name in self._network.species and name not in self._network.assigned:
            measured = self._held(name)
        else:
            measured = Measured(self.now(name), self._network.means_concentration(name))
        return self._converted(name, measured, self._shows_concentration(name), self._now)

    def initial(self, name: str) -> sp.Expr:
        """In the measure that is held."""
        return self._converted(
            name, self._given(name), self._holds_concentration(name), self._start
        )

    def rate(self, name: str) -> sp.Expr:
        """The rate of change of a state."""
        return self.build.once(("rate", name), f"the rate of {name}", partial(self._rate, name))

    def _rate(self, name: str) -> sp.Expr:
        network = self._network
        if name in network.driven:
            rule = self._formula(network.driven[name], self._now)
            terms = [Measured(rule, network.means_concentration(name))]
        else:
            factor = (
                network.species[name].getConversionFactor() or network.model.getConversionFactor()
            )
            factors = [self.now(factor)] if factor else []
            terms = [
                Measured(self.build.apply("times", *self._flow(share), *factors), False)
                for share in network.shares[name]
            ]
        held = self._holds_concentration(name)
        return self.build.apply(
            "plus", *(self._converted(name, term, held, self._now) for term in terms)
        )

    def _flow(self, share: Share) -> tuple[sp.Expr, sp.Expr]:
        reference = share.reference
        if reference.getId() in self._network.references:
            count = self.now(reference.getId())
        elif reference.isSetStoichiometryMath():
            count = self._formula(reference.getStoichiometryMath(), self._now)
        else:
            count = self._stoichiometry(reference)
        return share.sign * count, self.now(share.reaction.getId())

    def _stoichiometry(self, reference: Any) -> sp.Expr:
        if (value := stated(reference)[0]) is None:
            self.warnings.append("A stoichiometry that the file leaves out is taken as 1.")
            return sp.S.One
        with self._network.at(reference):
            return self.build.apply("divide", number(value), sp.Integer(reference.getDenominator()))

    def _at_start(self, name: str) -> sp.Expr:
        return self.build.once(("start", name), name, partial(self._meaning, name, self._start))

    def _meaning(self, name: str, scope: Scope) -> sp.Expr:
        network = self._network
        if name not in network.parts:
            raise FormulaError(unknown("id", name, network.parts))
        if name in network.assigned:
            return self._formula(network.assigned[name], scope)
        if name in network.reactions:
            return self._law(network.reactions[name], scope)
        measured = self._given(name) if scope is self._start else self._held(name)
        return self._converted(name, measured, network.means_concentration(name), scope)

    def _held(self, name: str) -> Measured:
        value = self.states[name] if name in self.states else self.initial(name)
        return Measured(value, self._holds_concentration(name))

    def _given(self, name: str) -> Measured:
        """The value at the start. A constant that is a plain number becomes a parameter."""
        network, part = self._network, self._network.parts[name]
        value: sp.Expr | None
        if name in network.started:
            assign = partial(self._formula, network.started[name], self._start)
            value = self.build.once(("given", name), f"the initial value of {name}", assign)
            concentration = network.means_concentration(name)
        elif name in network.references:
            return Measured(self._stoichiometry(part), False)
        else:
            value, concentration = self._stated(part), stated(part)[1]
        if value is None:
            concentration = self._shows_concentration(name)
            if name in self.states:
                self.unset.add(missing := real(f"the initial value of {name}"))
                return Measured(missing, concentration)
        elif name in self.states or not value.is_number:
            return Measured(value, concentration)
        elif concentration != self._shows_concentration(name) and (size := self._plain_size(name)):
            value, concentration = (
                (value * size if concentration else value / size),
                not concentration,
            )
        symbol = self._symbol(name, concentration)
        if value is not None:
            self.values[symbol] = value
        return Measured(symbol, concentration)

    def _stated(self, part: Any) -> sp.Expr | None:
        with self._network.at(part):
            return None if (value := stated(part)[0]) is None else number(value)

    def _plain_size(self, species: str) -> sp.Expr | None:
        home = self._network.species[species].getCompartment()
        return None if self._network.is_ruled(home) else self._stated(self._network.parts[home])

    def _converted(
        self, name: str, measured: Measured, concentration: bool, scope: Scope
    ) -> sp.Expr:
        if measured.concentration == concentration:
            return measured.value
        species = self._network.species[name]
        with self._network.at(species):
            size = scope.name(species.getCompartment())
            return self.build.apply("divide" if concentration else "times", measured.value, size)

    def _shows_concentration(self, name: str) -> bool:
        if self._species is None:
            return self._network.means_concentration(name)
        return self._species == "concentrations" and self._network.has_concentration(name)

    def _holds_concentration(self, name: str) -> bool:
        network = self._network
        if name in network.species and not network.is_steady(
            network.species[name].getCompartment()
        ):
            return name in network.driven and network.means_concentration(name)
        return self._shows_concentration(name)

    def _symbol(self, name: str, concentration: bool) -> sp.Symbol:
        if concentration != self._shows_concentration(name):
            return self._compound(name, "concentration" if concentration else "amount")
        return self._compound(name, "") if name == "t" else real(name)

    def _compound(self, owner: str, own: str) -> sp.Symbol:
        if (owner, own) not in self._symbols:
            self._symbols[owner, own] = self.fresh(f"{owner}_{own}")
        return self._symbols[owner, own]

    def _formula(self, part: Any, scope: Scope) -> sp.Expr:
        with self._network.at(part):
            if not part.isSetMath():
                raise FormulaError(f"this {part.getElementName()} has no formula")
            return self.build.value(self._math.value(part.getMath(), scope))

    def _law(self, reaction: Any, scope: Scope) -> sp.Expr:
        with self._network.at(reaction):
            if (law := reaction.getKineticLaw()) is None:
                raise FormulaError(f"the reaction {reaction.getId()} has no kinetic law")
        local = {p.getId(): p for p in map(law.getParameter, range(law.getNumParameters()))}

        def named(name: str) -> sp.Basic:
            if name not in local:
                return scope.name(name)
            symbol = self._compound(reaction.getId(), name)
            if (value := self._stated(local[name])) is not None:
                self.values[symbol] = value
            return symbol

        return self._formula(
            law, Scope(named, scope.time, lambda n: sp.S.Zero if n in local else scope.rate(n))
        )

    def _rate_of(self, name: str) -> sp.Expr:
        if not name:
            raise FormulaError("rateOf takes an id, not a formula")
        value, apply = self.now(name), self.build.apply
        moving = [(other, state) for other, state in self.states.items() if value.has(state)]
        terms = (
            apply("times", derivative(value, state), self.rate(other)) for other, state in moving
        )
        return apply("plus", derivative(value, self._time), *terms)

    def _first_rate_of(self, name: str) -> sp.Expr:
        rate = self._rate_of(name)
        start = {
            state: self.initial(other) for other, state in self.states.items() if rate.has(state)
        }
        return self.build.substituted(rate, {**start, self._time: sp.S.Zero})
