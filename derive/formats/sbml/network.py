"""The parts of an SBML model, by id, and what changes each."""

import math
from collections import defaultdict
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import libsbml

from derive.errors import unknown
from derive.formats.building import FormulaError, located
from derive.formats.sbml.mathml import names_in


class Share(NamedTuple):
    """A species' part in a reaction: -1 as a reactant, and 1 as a product."""

    reaction: Any
    reference: Any
    sign: int


class Network:
    def __init__(self, model: Any, path: str) -> None:
        self.model, self.path = model, path
        self.parts: dict[str, Any] = {}
        self.species = self._declared(model.getListOfSpecies())
        self.compartments = self._declared(model.getListOfCompartments())
        self.parameters = self._declared(model.getListOfParameters())
        self.reactions = self._declared(model.getListOfReactions())
        self.functions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        shares = [
            Share(reaction, reference, sign)
            for reaction in self.reactions.values()
            for sign, side in (
                (-1, reaction.getListOfReactants()),
                (1, reaction.getListOfProducts()),
            )
            for reference in side
        ]
        named = (share.reference for share in shares if share.reference.isSetId())
        self.references = self._declared(named if model.getLevel() > 2 else ())
        self.assigned: dict[str, Any] = {}
        self.driven: dict[str, Any] = {}
        """The rate rules."""
        self.started: dict[str, Any] = {}
        """The initial assignments."""
        self.shares: dict[str, list[Share]] = defaultdict(list)
        self._steady: dict[str, bool] = {}
        for rule in model.getListOfRules():
            self._ruled(self.driven if rule.isRate() else self.assigned, rule.getVariable(), rule)
        for assignment in model.getListOfInitialAssignments():
            self._ruled(self.started, assignment.getSymbol(), assignment)
        for species in self.species.values():
            self._find("compartment", species.getCompartment(), self.compartments, species)
        for share in shares:
            self._share(share)

    def at(self, part: Any) -> AbstractContextManager[None]:
        return located(f"{self.path}, line {part.getLine()}")

    def moves(self, name: str) -> bool:
        return name in self.driven or name in self.shares

    def is_ruled(self, name: str) -> bool:
        return name in self.assigned or name in self.driven or name in self.started

    def is_steady(self, name: str) -> bool:
        """True only of a compartment or a parameter that is sure never to change."""
        if name not in self._steady:
            self._steady[name] = False
            uses = names_in(self.assigned[name].getMath()) if name in self.assigned else ()
            self._steady[name] = (
                (name in self.compartments or name in self.parameters)
                and name not in self.driven
                and all(other is not None and self.is_steady(other) for other in uses)
            )
        return self._steady[name]

    def has_concentration(self, name: str) -> bool:
        """False of all but species, and of those in a compartment that is a point."""
        if name not in self.species:
            return False
        home = self.compartments[self.species[name].getCompartment()]
        sized = home.isSetSize() or self.is_ruled(home.getId())
        return bool(sized or home.getSpatialDimensionsAsDouble() != 0)

    def means_concentration(self, name: str) -> bool:
        return self.has_concentration(name) and not self.species[name].getHasOnlySubstanceUnits()

    def _declared(self, parts: Any) -> dict[str, Any]:
        found = {}
        for part in parts:
            with self.at(part):
                if (name := part.getId()) in self.parts:
                    raise FormulaError(
                        f"the id {name} is already used on line {self.parts[name].getLine()}"
                    )
            self.parts[name] = found[name] = part
        return found

    def _find(self, kind: str, name: str, known: dict[str, Any], user: Any) -> Any:
        with self.at(user):
            if name not in known:
                raise FormulaError(unknown(kind, name, known))
        return known[name]

    def _ruled(self, rules: dict[str, Any], name: str, rule: Any) -> None:
        self._find("id", name, self.parts, rule)
        if not rule.isSetMath():  # From Level 3 Version 2, such a rule says nothing.
            return
        rivals = [rules] if rules is self.started else [self.assigned, self.driven]
        with self.at(rule):
            if name in self.reactions:
                raise FormulaError(f"{name} is a reaction, which no rule may set")
            if any(name in rival for rival in rivals):
                raise FormulaError(f"{name} is set twice")
        rules[name] = rule

    def _share(self, share: Share) -> None:
        name = share.reference.getSpecies()
        species = self._find("species", name, self.species, share.reference)
        if species.getBoundaryCondition():
            return
        with self.at(share.reference):
            if species.getConstant() or name in self.assigned or name in self.driven:
                raise FormulaError(
                    f"the reaction {share.reaction.getId()} changes {name}, which is constant or "
                    "has a rule; only a boundary species may be both"
                )
        self.shares[name].append(share)


def stated(part: Any) -> tuple[float | None, bool]:
    """The value in a part's own attributes, if any, and whether that is a concentration."""
    kind, concentration = part.getTypeCode(), False
    if kind == libsbml.SBML_SPECIES:
        concentration = part.isSetInitialConcentration()
        is_set = concentration or part.isSetInitialAmount()
        value = part.getInitialConcentration() if concentration else part.getInitialAmount()
    elif kind == libsbml.SBML_COMPARTMENT:
        is_set, value = part.isSetSize() or part.getLevel() == 1, part.getSize()
    elif kind == libsbml.SBML_SPECIES_REFERENCE:
        is_set, value = True, part.getStoichiometry()
    else:
        is_set, value = part.isSetValue(), part.getValue()
    return (value if is_set and not math.isnan(value) else None), concentration
