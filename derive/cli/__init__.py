"""The command line: flags in, text or JSON out. Commands import the mathematics when they run."""

import io
import os
import sys

from derive.cli.commands import app
from derive.errors import DeriveError


def main() -> None:
    """Exit with 0 when done, 1 on a finding, and 2 on bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="derive")
    except DeriveError as error:
        print(f"derive: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
