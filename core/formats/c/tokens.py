"""Splits C text into tokens, and does the preprocessor's work on them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..text import ReadError, check_size, with_plain_newlines, without_typography

MAX_NESTING = 100
MAX_MACRO_TOKENS = 1_000_000  # that all macros together may add to the text

# Every alternative either fails at once or consumes all it has scanned, so time is linear.
_TOKEN = re.compile(
    r"""
      (?P<newline>\n)
    | (?P<blank>[^\S\n]+ | \\[^\S\n]*\n | //(?:\\\n|[^\n])*+ | /\*.*?(?:\*/|\Z))
    | (?P<number>\.?[0-9](?:[eE][+-]|[\w.])*+)
    | (?P<name>\w+)
    | (?P<string>"(?:\\.|[^"\\\n])*+"? | '(?:\\.[^'\n]{0,8}|[^'\\\n])')
    | (?P<sign>::|->|\+\+|--|&&|\|\||<<=?|>>=?|[-+*/%&|^<>=!]=|.)
    """,
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str  # "number", "name", "string" or "sign"
    text: str
    line: int
    spaced: bool = True  # whether white space comes before it
    doubt: str = ""  # why the compiler may never see it here


@dataclass
class _Branch:
    """One #if … #endif. None stands for a condition that only the compiler could decide."""

    active: bool | None
    taken: bool | None
    guard: str = ""  # X of "#ifndef X"


def tokenize(text: str) -> Iterator[Token]:
    check_size(len(text))
    return _Preprocessor().run(without_typography(with_plain_newlines(text)))


def _raw_tokens(text: str) -> Iterator[Token]:
    line, spaced = 1, True
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match[0]
        if kind != "blank":
            yield Token(kind, word, line, spaced)
        elif word.startswith("/*") and not word[2:].endswith("*/"):
            raise ReadError(f"line {line}: a comment begins here and never ends")
        spaced = kind in ("blank", "newline")
        line += word.count("\n")


class _Preprocessor:
    def __init__(self) -> None:
        self._macros: dict[str, list[Token]] = {}
        self._branches: list[_Branch] = []
        self._state: bool | None = True
        self._budget = MAX_MACRO_TOKENS

    def run(self, text: str) -> Iterator[Token]:
        directive: list[Token] | None = None
        at_line_start = True
        for token in _raw_tokens(text + "\n\n"):
            if token.kind == "newline":
                if directive:
                    yield from self._directive(directive)
                directive = None
            elif directive is not None:
                directive.append(token)
            elif token.text == "#" and at_line_start:
                directive = []
            elif self._state and token.text not in self._macros:
                yield token
            elif self._state is not False:
                yield from self._expanded(token, ())
            at_line_start = token.kind == "newline"

    def _expanded(self, token: Token, within: tuple[str, ...]) -> Iterator[Token]:
        if token.text not in self._macros or token.text in within:
            yield token if self._state else token._replace(doubt="an #if")
            return
        self._budget -= len(self._macros[token.text]) * (len(within) + 1)
        if len(within) == MAX_NESTING or self._budget < 0:
            raise ReadError(f"line {token.line}: macros nest too deeply or grow too large")
        for part in self._macros[token.text]:
            yield from self._expanded(part._replace(line=token.line), (*within, token.text))

    def _directive(self, tokens: list[Token]) -> Iterator[Token]:
        keyword, name = tokens[0].text, tokens[1].text if len(tokens) > 1 else ""
        if keyword in ("if", "ifdef", "ifndef"):
            if len(self._branches) == MAX_NESTING:
                raise ReadError(f"line {tokens[0].line}: #if nests more than {MAX_NESTING} deep")
            holds = self._holds(tokens)
            self._branches.append(_Branch(holds, holds, name if keyword == "ifndef" else ""))
        elif keyword in ("else", "elif") and self._branches:
            branch, holds = self._branches[-1], keyword == "else" or self._holds(tokens)
            if branch.taken is not False:
                holds = False if branch.taken or holds is False else None
            self._branches[-1] = _Branch(holds, holds if branch.taken is False else branch.taken)
        elif keyword == "endif" and self._branches:
            self._branches.pop()
        elif keyword == "undef" and self._state is not False:
            self._macros.pop(name, None)
        elif keyword == "define" and name and self._state is not False:
            yield from self._define(name, tokens[2:])
        self._update_state()

    def _update_state(self) -> None:
        states = [branch.active for branch in self._branches]
        self._state = False if False in states else None if None in states else True

    def _holds(self, tokens: list[Token]) -> bool | None:
        if len(tokens) != 2:
            return None
        keyword, word = tokens[0].text, tokens[1].text
        if keyword in ("ifdef", "ifndef"):
            return keyword == "ifdef" if word in self._macros else None
        value = self._macros.get(word, tokens[1:])
        return {"0": False, "1": True}.get(value[0].text) if len(value) == 1 else None

    def _define(self, name: str, body: list[Token]) -> Iterator[Token]:
        # "#ifndef X" around "#define X" is an include guard or a default, and holds.
        if self._branches and self._branches[-1].guard == name:
            self._branches[-1] = _Branch(True, True)
            self._update_state()
        self._macros.pop(name, None)
        if body and body[0].text == "(" and not body[0].spaced:
            # The reader sees just the names, so that it can list any GL call among them.
            for token in body:
                if token.text.startswith("gl"):
                    yield token._replace(doubt="a macro")
                    yield token._replace(kind="sign", text=";")
        elif self._state:
            self._macros[name] = body
