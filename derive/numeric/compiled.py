"""A swept model as NumPy code, with its parameter as a last state that does not move."""

from types import ModuleType

from derive.analysis.bifurcation.local import Local
from derive.analysis.derivation import Derivation
from derive.analysis.elimination import Elimination
from derive.analysis.linearisation import linearise
from derive.codegen.memory import module_from
from derive.codegen.module import render
from derive.model import Model


def swept(local: Local) -> ModuleType:
    rates = dict(zip(local.variables, [*local.rates, 0], strict=True))
    model = Model("swept", rates, domain="real")
    bare = Derivation(model, linearise(model), Elimination(left_out=("the equilibria",)))
    return module_from(model.name, render(bare, {}))
