"""Comments in which a converted file keeps what XPP cannot say: the domain, and the full names."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from derive.model import Domain

_DOMAIN = re.compile(r"^# derive: domain (real|nonnegative)[ \t]*$", re.MULTILINE)
_NAME = re.compile(
    r'^# derive: name (\w+) ("(?:[^"\\\x00-\x1f]|\\["\\bfnrt]|\\u[0-9a-f]{4})+")[ \t]*$',
    re.MULTILINE,
)


class Remarks(NamedTuple):
    domain: Domain | None
    names: Mapping[str, str]
    """The model's own names, by the XPP name in lower case."""


def read(text: str) -> Remarks:
    domain: Domain | None = None
    if found := _DOMAIN.search(text):
        domain = "real" if found[1] == "real" else "nonnegative"
    return Remarks(domain, {short.lower(): json.loads(own) for short, own in _NAME.findall(text)})


def written(domain: Domain, names: Mapping[str, str]) -> Iterator[str]:
    """`names` gives the XPP name for each of the model's own."""
    yield f"# derive: domain {domain}"
    for own, short in names.items():
        if own != short:
            yield f"# derive: name {short} {json.dumps(own)}"
