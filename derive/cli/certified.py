"""`derive equilibria` and `derive bifurcations`."""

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
    Seconds,
    Set,
    Totals,
    assignments,
    setting,
)
from derive.cli.output import print_domain, print_result, progress


def equilibria(
    model: ModelArgument,
    at: At = None,
    values: Set = None,
    totals: Totals = None,
    box: Box = None,
    domain: Domain = None,
    digits: Annotated[
        int | None, typer.Option(metavar="N", help="Give the states to N significant digits.")
    ] = None,
    budget: Seconds = 120,
    as_json: Json = False,
) -> None:
    """Find every equilibrium, with proof that none is missing."""
    loaded = derive.load(model, domain=domain)
    with progress("faces") as update:
        found = derive.equilibria(
            loaded,
            digits=digits,
            budget=budget,
            progress=update,
            **setting(at, values, totals, box),
        )
    print_result(found, as_json)
    if domain is None and not as_json:
        print_domain(loaded)


def bifurcations(
    model: ModelArgument,
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=LO:HI", help="The parameter, and its range.")
    ],
    at: At = None,
    values: Set = None,
    totals: Totals = None,
    box: Box = None,
    domain: Domain = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the diagram: .png, .svg or .pdf.")
    ] = None,
    budget: Seconds = 120,
    as_json: Json = False,
) -> None:
    """Find the fold, branch and Hopf points as a parameter varies."""
    loaded = derive.load(model, domain=domain)
    with progress("faces") as update:
        found = derive.bifurcations(
            loaded,
            assignments("--vary", vary, "NAME=LO:HI"),
            plot=plot,
            budget=budget,
            progress=update,
            **setting(at, values, totals, box),
        )
    print_result(found, as_json)
    if domain is None and not as_json:
        print_domain(loaded)
