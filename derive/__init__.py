"""A compiler for the mathematics of ODE models.

The names in `__all__` are the public interface. Each is imported on first use, so that
`import derive` does not wait for SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from derive.api import (
        bifurcations,
        check,
        compile,
        equilibria,
        errata,
        generate,
        load,
        new,
        show,
    )
    from derive.errors import DeriveError
    from derive.model import Model

__all__ = [
    "DeriveError",
    "Model",
    "bifurcations",
    "check",
    "compile",
    "equilibria",
    "errata",
    "generate",
    "load",
    "new",
    "show",
]
_HOMES = {"DeriveError": "errors", "Model": "model"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"derive.{_HOMES.get(name, 'api')}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
