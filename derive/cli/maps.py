"""`derive map`."""

from pathlib import Path
from typing import Annotated

import typer

import derive
from derive.cli.options import (
    At,
    Box,
    Domain,
    Json,
    ModelArgument,
    Set,
    Totals,
    assignments,
    setting,
)
from derive.cli.output import print_domain, print_result, progress


def stability_map(
    model: ModelArgument,
    vary: Annotated[
        list[str],
        typer.Option(metavar="NAME=LO:HI:N", help="An axis of N even values. Repeatable."),
    ],
    at: At = None,
    values: Set = None,
    totals: Totals = None,
    box: Box = None,
    domain: Domain = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Save it: .npz or .csv.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the regions: .png, .svg or .pdf.")
    ] = None,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="The exact solver's time for one cell.")
    ] = 120,
    workers: Annotated[int, typer.Option(metavar="N", help="Use N cores.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Count the equilibria, and the stable ones, over a grid."""
    loaded = derive.load(model, domain=domain)
    with progress("cells") as update:
        found = derive.stability_map(
            loaded,
            assignments("--vary", vary, "NAME=LO:HI:N"),
            out=out,
            plot=plot,
            budget=budget,
            workers=workers,
            client=scheduler,
            progress=update,
            **setting(at, values, totals, box),
        )
    print_result(found, as_json)
    if domain is None and not as_json:
        print_domain(loaded)
