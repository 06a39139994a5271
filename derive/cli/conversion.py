"""`derive convert`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

import derive
from derive.cli.options import (
    Amounts,
    At,
    Concentrations,
    Domain,
    Json,
    ModelArgument,
    Set,
    assignments,
    species,
)
from derive.cli.output import print_json


def convert(
    model: ModelArgument,
    out: Annotated[
        Path,
        typer.Option("--out", "-o", metavar="FILE", help="The .py, .ode or .tex file to write."),
    ],
    at: At = None,
    values: Set = None,
    domain: Domain = None,
    amounts: Amounts = False,
    concentrations: Concentrations = False,
    as_json: Json = False,
) -> None:
    """Write a model as a SymPy declaration, an XPP file or LaTeX."""
    result = derive.convert(
        model,
        out,
        at=at,
        values=assignments("--set", values),
        domain=domain,
        species=species(amounts, concentrations),
    )
    found = result.model
    if as_json:
        about = {"model": found.name, "domain": found.domain, "description": found.description}
        print_json(about | {"path": str(result.path), "status": result.status})
    else:
        print(f"{result.status:9} {result.path}")
        if found.description:
            print(textwrap.fill(found.description, 100))
