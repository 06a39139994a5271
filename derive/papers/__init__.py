"""The bundled papers: one module each, with its claims as they are printed."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derive.claims import Paper

NAMES = ("bhatt", "farhan2020", "khan2010", "narayan2009", "tanganyika")


def bundled(name: str) -> "Paper":
    paper: Paper = import_module(f"{__name__}.{name}").paper
    return paper
