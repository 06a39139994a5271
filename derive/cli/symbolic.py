"""`derive show`."""

from typing import Annotated

import typer

import derive
from derive.cli.options import (
    At,
    Domain,
    Json,
    ModelArgument,
    Set,
    assignments,
)
from derive.cli.output import print_json
from derive.errors import DeriveError


def show(
    model: ModelArgument,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX, for amsmath.")] = False,
    at: At = None,
    values: Set = None,
    domain: Domain = None,
    infected: Annotated[
        str | None, typer.Option("--infected", metavar="STATES", help="Give R0 for these: E,I.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print the derivation, as a paper would."""
    if latex and as_json:
        raise DeriveError("choose one of --latex and --json")
    loaded = derive.load(model, domain=domain)
    shown = derive.show(loaded, at=at, values=assignments("--set", values), infected=infected)
    if as_json:
        print_json(shown.json())
    else:
        print(shown.latex() if latex else shown)
