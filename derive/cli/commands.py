"""Each command is a thin call of the function of the same name."""

from pathlib import Path
from typing import Annotated, Any

import typer

import derive
from derive.cli.options import (
    MODEL_HELP,
    At,
    Box,
    Json,
    ModelArgument,
    Seconds,
    Set,
    Totals,
    assignments,
)
from derive.cli.output import print_json, progress
from derive.errors import DeriveError
from derive.models import NAMES
from derive.papers import NAMES as PAPERS

app = typer.Typer(
    help="Declare an ODE model once in SymPy; get its formulas, fast code and verdicts on a paper.",
    epilog=f"Bundled models: {', '.join(NAMES)}.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.command()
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
    at: At = None,
    values: Set = None,
    as_json: Json = False,
) -> None:
    """Write DIR/NAME.py, a NumPy module, for each model."""
    given = assignments("--set", values)
    results = derive.generate(*models or (), out=out, check=check, at=at, values=given)
    if as_json:
        print_json({"modules": [vars(r) | {"path": str(r.path)} for r in results]})
    else:
        for result in results:
            print(f"{result.status:9} {result.path}")
            for what in result.left_out:
                print(f"          left out: {what}")
    if any(result.status in ("stale", "missing") for result in results):
        raise typer.Exit(1)


@app.command()
def show(
    model: ModelArgument,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX, for amsmath.")] = False,
    at: At = None,
    values: Set = None,
    as_json: Json = False,
) -> None:
    """Print the derivation, as a paper would."""
    if latex and as_json:
        raise DeriveError("choose one of --latex and --json")
    shown = derive.show(model, at=at, values=assignments("--set", values))
    if as_json:
        print_json(shown.json())
    else:
        print(shown.latex() if latex else shown)


@app.command()
def equilibria(
    model: ModelArgument,
    at: At = None,
    values: Set = None,
    totals: Totals = None,
    box: Box = None,
    digits: Annotated[
        int | None, typer.Option(metavar="N", help="Give the states to N significant digits.")
    ] = None,
    budget: Seconds = 120,
    as_json: Json = False,
) -> None:
    """Find every equilibrium, with proof that none is missing."""
    with progress("faces") as update:
        found = derive.equilibria(
            model,
            digits=digits,
            budget=budget,
            progress=update,
            **_setting(at, values, totals, box),
        )
    _print(found, as_json)


@app.command()
def bifurcations(
    model: ModelArgument,
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=LO:HI", help="The parameter, and its range.")
    ],
    at: At = None,
    values: Set = None,
    totals: Totals = None,
    box: Box = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the diagram: .png, .svg or .pdf.")
    ] = None,
    budget: Seconds = 120,
    as_json: Json = False,
) -> None:
    """Find the fold, branch and Hopf points as a parameter varies."""
    with progress("faces") as update:
        found = derive.bifurcations(
            model,
            assignments("--vary", vary, "NAME=LO:HI"),
            plot=plot,
            budget=budget,
            progress=update,
            **_setting(at, values, totals, box),
        )
    _print(found, as_json)


def _setting(at: At, values: Set, totals: Totals, box: Box) -> dict[str, Any]:
    return {
        "at": at,
        "values": assignments("--set", values),
        "totals": assignments("--total", totals, "SUM=VALUE"),
        "box": assignments("--box", box, "STATE=LO:HI"),
    }


def _print(result: Any, as_json: bool) -> None:
    if as_json:
        print_json(result.json())
    else:
        print(result)


Papers = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[PAPER]...",
        help=f"A .py file that defines `paper`, or one of {', '.join(PAPERS)}. Default: those.",
    ),
]


@app.command()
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


@app.command()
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


@app.command()
def new(
    path: Annotated[Path, typer.Argument(metavar="FILE.py", help="The file to create.")],
) -> None:
    """Write a commented starting file for a paper of your own."""
    print(f"written {derive.new(path)}; edit it, and run derive check on it")
