"""Groups C tokens into statements, and says which of them may not run exactly once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from ..text import ReadError
from .tokens import MAX_NESTING, Token
from .values import TYPES

_GUARDS = {
    **dict.fromkeys(("for", "while", "do"), "a loop"),
    **dict.fromkeys(("if", "else", "switch", "catch"), "a condition"),
}
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


class Statement(NamedTuple):
    """A "plain" statement, or where a block does "open" and "close".

    The tokens of "open" are what stands before the brace, such as a function's head.
    """

    kind: Literal["plain", "open", "close"]
    tokens: list[Token]
    guard: str = ""  # "a loop", "a condition" or the like


def statements(source: Iterable[Token]) -> Iterator[Statement]:
    blocks = [""]  # the guard of each open block
    pending = ""  # the guard of an if or for whose body is still to come
    tokens: list[Token] = []
    parentheses = braces = 0  # open within the statement
    in_head = False  # of an if or for

    for token in source:
        text, guard = token.text, pending or blocks[-1]
        if not tokens and text in _GUARDS:
            pending, in_head = _GUARDS[text], text not in ("else", "do")
        elif not tokens and text in (".", "::"):
            continue  # the "..." of a tutorial, or C++'s global scope
        elif text == ":" and _is_label(tokens):
            tokens = []
        elif text == "{" and (parentheses or braces or _awaits_values(tokens)):
            braces += 1
            tokens.append(token)
        elif text == "}" and braces:
            braces -= 1
            tokens.append(token)
        elif text in (";", "{", "}"):
            if text == "{":
                if len(blocks) > MAX_NESTING:
                    raise ReadError(f"line {token.line}: blocks nest more than {MAX_NESTING} deep")
                blocks.append(guard)
                yield Statement("open", tokens, guard)
            elif tokens:
                yield Statement("plain", tokens, guard)
            if text == "}" and len(blocks) > 1:
                blocks.pop()
                yield Statement("close", [])
            tokens, braces = [], 0
            if not (in_head and parentheses and text == ";"):
                pending, parentheses, in_head = "", 0, False
        else:
            parentheses = max(parentheses + (text == "(") - (text == ")"), 0)
            if not (in_head and text == "(" and parentheses == 1):
                tokens.append(token)
            if in_head and text == ")" and not parentheses:
                yield Statement("plain", tokens[:-1], guard)
                tokens, in_head = [], False
    if tokens:
        yield Statement("plain", tokens, pending or blocks[-1])


def _is_label(tokens: list[Token]) -> bool:
    return len(tokens) == 1 or (bool(tokens) and tokens[0].text == "case")


def _awaits_values(tokens: list[Token]) -> bool:
    """Whether a brace after these tokens opens an initialiser, not a block."""
    if not tokens:
        return False
    after_name = len(tokens) > 1 and tokens[-2].text in TYPES and tokens[-1].kind == "name"
    return tokens[-1].text in ("=", "]") or after_name


def split_at_commas(tokens: Sequence[Token]) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.text in _OPENING) - (token.text in _CLOSING)
        if token.text == "," and depth == 0:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts if tokens else []


def closing_bracket(tokens: Sequence[Token], start: int) -> int | None:
    """Where the bracket at `start` closes."""
    depth = 0
    for at in range(start, len(tokens)):
        depth += (tokens[at].text in _OPENING) - (tokens[at].text in _CLOSING)
        if depth == 0:
            return at
    return None
