"""`derive generate`."""

from pathlib import Path
from typing import Annotated

import typer

import derive
from derive.cli.options import (
    MODEL_HELP,
    At,
    Domain,
    Json,
    Set,
    assignments,
)
from derive.cli.output import print_json
from derive.models import NAMES


def generate(
    models: Annotated[
        list[str] | None,
        typer.Argument(metavar="[MODEL]...", help=f"{MODEL_HELP} Default: all bundled."),
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path("generated"),
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; exit with 1 if a file is stale.")
    ] = False,
    backend: Annotated[
        str, typer.Option(metavar="NAME", help="numpy, or numba for compiled kernels.")
    ] = "numpy",
    at: At = None,
    values: Set = None,
    domain: Domain = None,
    as_json: Json = False,
) -> None:
    """Write DIR/NAME.py, a numeric module, for each model."""
    given = assignments("--set", values)
    loaded = [derive.load(model, domain=domain) for model in models or NAMES]
    results = derive.generate(*loaded, out=out, check=check, at=at, values=given, backend=backend)
    if as_json:
        print_json({"modules": [vars(r) | {"path": str(r.path)} for r in results]})
    else:
        for result in results:
            print(f"{result.status:9} {result.path}")
            for what in result.left_out:
                print(f"          left out: {what}")
    if any(result.status in ("stale", "missing") for result in results):
        raise typer.Exit(1)
