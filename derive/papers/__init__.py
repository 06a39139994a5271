"""The bundled papers: one module each, with its claims as they are printed."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derive.claims import Paper

NAMES = ("bhatt", "farhan2020", "khan2010", "narayan2009", "tanganyika")
SCANNED = (
    "Transcribed by a language model from text that was scanned by OCR, without sight of the "
    "printed pages. Each verdict is on the formula as it was read."
)


def bundled(name: str) -> "Paper":
    paper: Paper = import_module(f"{__name__}.{name}").paper
    return paper
