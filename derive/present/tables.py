"""Paragraphs and tables of plain text, for a terminal or for Jupyter."""

import csv
import html
import io
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from derive.analysis.certified.records import Bounds, Status


class Table(NamedTuple):
    """The first row is the header."""

    rows: list[list[str]]


Part = Table | list[str]

_FORMULA = tuple("=+-@\t\r")


def as_text(parts: Iterable[Part]) -> str:
    blocks = (_aligned(part.rows) if isinstance(part, Table) else part for part in parts)
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def as_html(parts: Iterable[Part]) -> str:
    page = ""
    for part in parts:
        if isinstance(part, Table):
            rows = (_row(row, "td" if i else "th") for i, row in enumerate(part.rows))
            page += f"<table>{''.join(rows)}</table>"
        elif part:
            page += f"<p>{'<br>'.join(map(html.escape, part))}</p>"
    return page


def _row(cells: list[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def as_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in chain([header], rows):
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell
            for cell in row
        )
        yield buffer.getvalue()
        buffer.seek(buffer.truncate(0))


def verdict(complete: bool, scope: str) -> str:
    return (
        f"Complete{scope}: there are no others."
        if complete
        else "NOT complete: there may be others."
    )


def bounds(box: Bounds) -> Iterator[str]:
    if box:
        ranges = ", ".join(f"{x} = {float(a):g}:{float(b):g}" for x, (a, b) in box.items())
        yield f"The box is {ranges}. Nothing is claimed outside it; change it with --box."


def shortfalls(status: Status) -> Iterator[str]:
    yield from status.notes
    if undone := list(status.undone):
        faces = ", ".join(f"({', '.join(face)})" for face in undone[:8])
        yield f"Faces left undone: {faces}{f' and {len(undone) - 8} more' * (len(undone) > 8)}."
