"""`derive simulate`."""

import sys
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
    Start,
    assignments,
    point,
    species,
)
from derive.cli.output import print_json


def simulate(
    model: ModelArgument,
    start: Start = None,
    until: Annotated[str | None, typer.Option(metavar="T", help="The end time.")] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Even times from 0 to T. Default: 101.")
    ] = None,
    times: Annotated[
        str | None, typer.Option(metavar="T1,T2", help="These times, in place of --until.")
    ] = None,
    at: At = None,
    values: Set = None,
    rtol: Annotated[float, typer.Option(metavar="R", help="The relative tolerance.")] = 1e-8,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Write the CSV to a file.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the run: .png, .svg or .pdf.")
    ] = None,
    domain: Domain = None,
    amounts: Amounts = False,
    concentrations: Concentrations = False,
    as_json: Json = False,
) -> None:
    """Follow one trajectory, and print it as CSV."""
    run = derive.simulate(
        model,
        point(start),
        until,
        samples=samples,
        times=None if times is None else times.split(","),
        at=at,
        values=assignments("--set", values),
        rtol=rtol,
        out=out,
        plot=plot,
        domain=domain,
        species=species(amounts, concentrations),
    )
    if as_json:
        print_json(run.json())
    elif out is None:
        print(run.csv(), end="")
    if not run.ok:
        print(f"derive: {run.reason}", file=sys.stderr)
        raise typer.Exit(1)
