"""Python identifiers for names that may be anything: lambda, np, β₁, two that Python conflates."""

import keyword
import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import count


def identifiers(names: Iterable[str], reserved: Iterable[str] = ()) -> dict[str, str]:
    """A distinct identifier for each name. A name that can stand as it is, does."""
    wanted = {name: _cleaned(name) for name in names}
    taken = {*keyword.kwlist, *reserved}
    found = {name: name for name, text in wanted.items() if text == name and text not in taken}
    taken |= set(found)
    for name, text in wanted.items():
        if name not in found:
            while text in taken:
                text += "_"
            found[name] = text
            taken.add(text)
    return {name: found[name] for name in wanted}


def temporaries(taken: Iterable[str]) -> Iterator[str]:
    names = set(taken)
    stem = "w"
    while any(re.fullmatch(rf"{stem}\d+", name) for name in names):
        stem += "_"
    return (f"{stem}{number}" for number in count())


def _cleaned(name: str) -> str:
    # Python compares identifiers in this normal form.
    text = unicodedata.normalize("NFKC", name)
    if not text.isidentifier():
        text = "".join(c if f"a{c}".isidentifier() else "_" for c in text)
        text = re.sub("_+", "_", text).strip("_")
    text = text.lstrip("_")
    return text if text.isidentifier() else f"v{text}"
