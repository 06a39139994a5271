"""Python files that declare a paper, and the starting file for a new one."""

import os
from dataclasses import replace
from pathlib import Path

from derive.audit.records import Paper
from derive.codegen.module import environment
from derive.errors import DeriveError
from derive.formats import output
from derive.formats.python_file import run


def read_paper(path: Path) -> Paper:
    names = run(path)
    found = names.get("paper")
    if isinstance(found, Paper):
        return replace(found, name=found.name or path.stem)
    if "paper" in names:
        kind = type(found).__name__
        raise DeriveError(f"{path}: `paper` is of type {kind}, not derive.claims.Paper")
    others = [name for name, value in names.items() if isinstance(value, Paper)]
    hint = f"; did you mean to write `paper = {others[0]}`?" if others else ""
    raise DeriveError(f"{path} has no module-level `paper`{hint}")


def start_paper(path: Path) -> None:
    """The file is the user's from then on, so nothing is ever written over."""
    if path.suffix.lower() != ".py":
        raise DeriveError(f"cannot write {path}: a paper's file must end in .py")
    if os.path.lexists(path):
        raise DeriveError(f"{path} exists already, so it is left alone; choose another name")
    output.write({path: environment().get_template("paper.py.jinja").render()})
