"""`derive check`, `derive errata` and `derive new`."""

from pathlib import Path
from typing import Annotated

import typer

import derive
from derive.cli.options import (
    Json,
)
from derive.cli.output import print_json, progress
from derive.papers import NAMES as PAPERS

Papers = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[PAPER]...",
        help=f"A .py file that defines `paper`, or one of {', '.join(PAPERS)}. Default: those.",
    ),
]


def check(
    papers: Papers = None,
    scripts: Annotated[
        bool, typer.Option("--scripts", help="Print each witness as a script in plain SymPy.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Audit a paper's algebra; exit with 1 on a finding."""
    with progress("claims") as update:
        audit = derive.check(*papers or (), progress=update)
    if as_json:
        print_json(audit.json())
    else:
        print(audit.text(scripts))
    if not audit.ok:
        raise typer.Exit(1)


def errata(
    papers: Papers = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path("errata"),
    compare: Annotated[
        bool, typer.Option("--check", help="Write nothing; exit with 1 if a page is stale.")
    ] = False,
) -> None:
    """Write a paper's findings as a page, DIR/NAME.md."""
    statuses = derive.errata(*papers or (), out=out, check=compare)
    for path, status in statuses.items():
        print(f"{status:9} {path}")
    if {"stale", "missing"}.intersection(statuses.values()):
        raise typer.Exit(1)


def new(
    path: Annotated[Path, typer.Argument(metavar="FILE.py", help="The file to create.")],
) -> None:
    """Write a commented starting file for a paper of your own."""
    print(f"written {derive.new(path)}; edit it, and run derive check on it")
