"""The arguments and flags that the commands share."""

from typing import Annotated, Any

import typer

from derive.errors import DeriveError

MODEL_HELP = (
    "A bundled model's name, or a file: Python (.py), XPP (.ode), SBML (.xml) or LaTeX (.tex)."
)
ModelArgument = Annotated[str, typer.Argument(metavar="MODEL", help=MODEL_HELP)]
At = Annotated[str | None, typer.Option("--at", metavar="PRESET", help="Use a preset's values.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Give a parameter a value. Repeatable."),
]
Totals = Annotated[
    list[str] | None,
    typer.Option("--total", metavar="SUM=VALUE", help='Fix a conserved sum: "S + I=1000".'),
]
Box = Annotated[
    list[str] | None,
    typer.Option("--box", metavar="STATE=LO:HI", help="Search only this range. Repeatable."),
]
Start = Annotated[
    list[str] | None,
    typer.Option("--from", metavar="x=1,y=2", help="Where the trajectory starts."),
]
Seconds = Annotated[
    float, typer.Option("--budget", metavar="SECONDS", help="Stop then, and print what was found.")
]
Domain = Annotated[
    str | None,
    typer.Option("--domain", metavar="DOMAIN", help="Where the states live: nonnegative or real."),
]
Amounts = Annotated[bool, typer.Option("--amounts", help="Give SBML species as amounts.")]
Concentrations = Annotated[
    bool, typer.Option("--concentrations", help="Give SBML species as concentrations.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on stdout.")]


def assignments(flag: str, texts: list[str] | None, form: str = "NAME=VALUE") -> dict[str, str]:
    """The two sides of each use of a flag. Of two for one name, the later counts."""
    found = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise DeriveError(f"{flag} takes {form}, not {text!r}")
        found[name] = value
    return found


def point(start: Start) -> dict[str, str]:
    pairs = [pair for text in start or () for pair in text.split(",")]
    return assignments("--from", pairs, "STATE=VALUE,STATE=VALUE")


def setting(at: At, values: Set, totals: Totals, box: Box) -> dict[str, Any]:
    return {
        "at": at,
        "values": assignments("--set", values),
        "totals": assignments("--total", totals, "SUM=VALUE"),
        "box": assignments("--box", box, "STATE=LO:HI"),
    }


def species(amounts: Amounts, concentrations: Concentrations) -> str | None:
    if amounts and concentrations:
        raise DeriveError("give --amounts or --concentrations, not both")
    return "amounts" if amounts else "concentrations" if concentrations else None
