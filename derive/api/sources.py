"""From a name or a path to a model."""

import os
from collections.abc import Sequence
from pathlib import Path

from derive import models as bundled
from derive.errors import DeriveError, unknown
from derive.formats.python_file import read_model
from derive.model import Model

Source = Model | str | os.PathLike[str]
"""A model, a bundled model's name, or the path of a file that declares one."""


def load(model: Source) -> Model:
    """The bundled model of this name, or the module-level `model` of this Python file."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, str | os.PathLike):
        raise DeriveError(f"expected a Model, a name or a path, not {type(model).__name__}")
    if model in bundled.NAMES:
        return bundled.bundled(str(model))
    return read_model(python_file(Path(model), "model", bundled.NAMES))


def python_file(path: Path, kind: str, names: Sequence[str]) -> Path:
    if not os.path.isfile(path):
        raise _not_found(path, kind, names)
    if path.suffix.lower() != ".py":
        raise DeriveError(f"cannot read {path}: a {kind} file must be a .py file")
    return path


def _not_found(path: Path, kind: str, names: Sequence[str]) -> DeriveError:
    beside = sorted(map(str, path.parent.glob("*.py"))) if os.path.isdir(path.parent) else []
    if path.suffix or len(path.parts) > 1:
        return unknown(f"{kind} file", str(path), [*beside, *names])
    return unknown(kind, str(path), [*names, *beside])
