"""The bundled models. Each is declared once, in the module of the paper that it comes from."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derive.model import Model

_MODULES = {
    "bhatt": "bhatt",
    "bhatt1999": "bhatt",
    "bhatt_n1": "bhatt",
    "farhan2020": "farhan",
    "farhan_n1": "farhan",
    "khan2010": "khan",
    "khan2010_dimensional": "khan",
    "narayan2009": "narayan",
    "tanganyika": "tanganyika",
    "tanganyika_dimensional": "tanganyika",
    "tansky": "tansky",
}
NAMES = tuple(_MODULES)


def bundled(name: str) -> "Model":
    model: Model = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    return model
