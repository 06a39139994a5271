"""XPP's formulas: their grammar, and the names that they reserve."""

import re
from itertools import accumulate

import lark

from derive.formats.building import MAX_DEPTH, FormulaError

MAX_FORMULA = 50_000
NAME = r"[^\W\d][\w.]*"
NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_SAME = "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt abs sign max min mod"
_SAME += " erf erfc lgamma besselj bessely besseli"
FUNCTIONS = {name: name for name in _SAME.split()} | {"ln": "log", "heav": "step", "flr": "floor"}
"""Each built-in function, with the builder's name for it."""
EXTRA_FUNCTIONS = {"ceil": "ceiling"}
"""In the manual but not in every version of the program, so a file may define its own."""
RESERVED = frozenset({*FUNCTIONS, "t", "pi", "if", "then", "else", "not", "sum", "of", "shift"})

# XPPAUT has three levels, all from left to right: a^b^c is (a^b)^c, and a<b+c is (a<b)+c.
_PARSER = lark.Lark(
    rf"""
    ?sum: product ((SIGN | OR) product)*
    ?product: factor (TIMES factor)*
    ?factor: power | (SIGN | NOT) factor -> prefixed
    ?power: atom (TIGHT operand)*
    ?operand: atom | SIGN operand -> prefixed
    ?atom: NUMBER -> number | (NAME | INDEX) -> name | "(" sum ")" -> group | call+ -> calls
    call: NAME "(" sum ("," sum)* ")"

    SIGN: "+" | "-"
    OR: "|"
    TIMES: /\*(?!\*)|[\/&]/
    TIGHT: /\^|\*\*|[<>]=?|[=!]=/
    NOT.2: /not(?![\w.])/i
    INDEX.2: /i'/i
    NAME: /{NAME}/
    NUMBER: /{NUMBER}/
    %ignore " "
    """,
    start="sum",
    parser="lalr",
)

Node = lark.Tree[lark.Token]


def parse(text: str) -> Node:
    text = text.strip()
    if len(text) > MAX_FORMULA:
        raise FormulaError(f"a formula is longer than the limit of {MAX_FORMULA} characters")
    depths = list(accumulate(1 if c == "(" else -1 for c in re.findall("[()]", text)))
    if max(depths, default=0) > MAX_DEPTH:
        raise FormulaError(f"brackets are nested more deeply than the limit of {MAX_DEPTH}")
    if depths and depths[-1]:
        raise FormulaError(f"the brackets do not match in {quoted(text)}")
    try:
        return _PARSER.parse(text)
    except lark.UnexpectedInput as error:
        if isinstance(error, lark.UnexpectedToken) and error.token.type == "$END":
            raise FormulaError(f"the formula {quoted(text)} ends too soon") from None
        rest = text[error.pos_in_stream :]
        raise FormulaError(f"cannot read the formula from {quoted(rest)} on") from None


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")
