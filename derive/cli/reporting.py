"""`derive report`."""

from pathlib import Path
from typing import Annotated

import typer

import derive
from derive.cli.options import (
    At,
    Box,
    Domain,
    Json,
    Set,
    Start,
    Totals,
    assignments,
    point,
    setting,
)
from derive.cli.output import print_json, progress


def report(
    source: Annotated[
        str,
        typer.Argument(
            metavar="MODEL|PAPER", help="A bundled name or a file. If it is both, the paper."
        ),
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="FILE", help="A .html or a .tex file.")
    ] = Path("report.html"),
    at: At = None,
    values: Set = None,
    totals: Totals = None,
    box: Box = None,
    domain: Domain = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=LO:HI", help="Add a bifurcation diagram.")
    ] = None,
    start: Start = None,
    until: Annotated[str | None, typer.Option(metavar="T", help="When it ends.")] = None,
    claims: Annotated[
        bool, typer.Option(" /--no-claims", show_default=False, help="Only a paper's model.")
    ] = True,
    budget: Annotated[
        float, typer.Option(metavar="SECONDS", help="Leave out a part that takes longer.")
    ] = 60,
    as_json: Json = False,
) -> None:
    """Write a document about a model or a paper."""
    with progress("claims") as update:
        done = derive.report(
            source if domain is None else derive.load(source, domain=domain),
            out,
            vary=assignments("--vary", vary, "NAME=LO:HI"),
            start=point(start),
            until=until,
            claims=claims,
            budget=budget,
            progress=update,
            **setting(at, values, totals, box),
        )
    pictures = list(map(str, done.pictures))
    if as_json:
        print_json({"path": str(done.path), "pictures": pictures, "left_out": list(done.left_out)})
        return
    for path in (done.path, *pictures):
        print(f"written {path}")
    for what in done.left_out:
        print(f"    left out: {what}")
