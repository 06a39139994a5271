"""The arguments and flags that the commands share."""

from typing import Annotated, Any

import typer

from derive.errors import DeriveError

MODEL_HELP = "A bundled model's name, or a .py file that defines `model`."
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
Seconds = Annotated[
    float, typer.Option("--budget", metavar="SECONDS", help="Stop then, and print what was found.")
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


def setting(at: At, values: Set, totals: Totals, box: Box) -> dict[str, Any]:
    return {
        "at": at,
        "values": assignments("--set", values),
        "totals": assignments("--total", totals, "SUM=VALUE"),
        "box": assignments("--box", box, "STATE=LO:HI"),
    }
