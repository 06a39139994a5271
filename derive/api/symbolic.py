"""What is derived with symbols."""

from derive.analysis.derivation import derive, substituted
from derive.api.sources import Source, load
from derive.model import GivenValues
from derive.present.results import Derivation


def show(model: Source, *, at: str | None = None, values: GivenValues | None = None) -> Derivation:
    """The derivation, with symbols. A preset `at` and `values` put numbers in their place."""
    model = load(model)
    numbers = model.at(at, values) if at is not None else model.read(values)
    return Derivation(derive(substituted(model, numbers)))
