"""Parameter sets, written as a paper tabulates them."""


def table(text: str) -> dict[str, dict[str, str]]:
    """The first line names the parameters. Each further line is a set's name and its values."""
    header, *rows = (line.split() for line in text.strip().splitlines())
    return {name: dict(zip(header, values, strict=True)) for name, *values in rows}
