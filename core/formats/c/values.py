"""Works out C expressions that are only numbers, names and arithmetic. Nothing is run as code."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ...gl.constants import Constants
from ...validation import FLOAT32_MAX
from ..text import excerpt
from .tokens import Token

MAX_DEPTH = 50
LONGEST_EXPRESSION = 2000  # tokens; only vertex data is longer, and that is not read

FLOAT_TYPES = {"float", "double", "GLfloat", "GLdouble", "GLclampf", "GLclampd"}
INTEGER_TYPES = {"int", "long", "short", "char", "unsigned", "signed", "bool", "GLenum", "GLsizei"}
INTEGER_TYPES |= {"GLboolean", "GLbyte", "GLubyte", "GLshort", "GLushort", "GLint", "GLuint"}
TYPES = FLOAT_TYPES | INTEGER_TYPES

_CONSTANTS: dict[str, float] = {
    **{name: value for name, value in vars(Constants).items() if name.startswith("GL_")},
    **{"M_PI": math.pi, "true": 1, "false": 0, "TRUE": 1, "FALSE": 0},
}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    function.__name__ + suffix: function
    for function in (math.sin, math.cos, math.tan, math.sqrt, math.fabs)
    for suffix in ("", "f")
}
_PRECEDENCE = {"|": 1, "+": 2, "-": 2, "*": 3, "/": 3, "%": 3}
_INTEGER = re.compile(r"(0[xX][0-9a-fA-F]{1,16}|0[0-7]{0,22}|[1-9][0-9]{0,19})[uUlL]{0,3}")
# C wants a point before the f, but old compilers and Java took "1f".
_FLOAT = re.compile(r"((?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)[fFlL]?")


class Unreadable(ValueError):
    """A value that the text does not settle."""


@dataclass(frozen=True)
class Unknown:
    reason: str


Value: TypeAlias = "int | float | Unknown | list[Value]"


def evaluate(tokens: Sequence[Token], look_up: Callable[[str], Value | None]) -> Value:
    try:
        if len(tokens) > LONGEST_EXPRESSION:
            raise Unreadable(f"the value is longer than {LONGEST_EXPRESSION} tokens")
        return _Parser(tokens, look_up).whole()
    except Unreadable as error:
        return Unknown(str(error))


def number(value: Value) -> int | float:
    if isinstance(value, Unknown):
        raise Unreadable(value.reason)
    if isinstance(value, list):
        raise Unreadable("an array stands where a number is needed")
    return value


def converted(value: Value, is_float: bool) -> Value:
    """The value as a variable of that type holds it."""
    if isinstance(value, list):
        return [converted(item, is_float) for item in value]
    return value if isinstance(value, Unknown) else float(value) if is_float else int(value)


def arithmetic(sign: str, left: int | float, right: int | float) -> int | float:
    whole = isinstance(left, int) and isinstance(right, int)
    if sign in "/%" and right == 0:
        raise Unreadable("it divides by zero")
    if sign in "|%" and not whole:
        raise Unreadable(f"'{sign}' needs whole numbers")
    operations = {"+": operator.add, "-": operator.sub, "*": operator.mul, "|": operator.or_}
    result = {**operations, "/": operator.truediv, "%": math.fmod}[sign](left, right)
    return _finite(int(result) if whole else result)  # C's whole-number division truncates


def _finite(value: int | float) -> int | float:
    if not abs(value) <= FLOAT32_MAX:
        raise Unreadable("a number is too large")
    return value


def decimal_comma(tokens: Sequence[Token], too_many: bool) -> str | None:
    """A message if the tokens look like "0,5" written for 0.5.

    Tight commas are common in real C, so they count only if they give `too_many` numbers, or if
    one stands out among spaced commas.
    """
    commas = [at for at, token in enumerate(tokens[1:-1], start=1) if token.text == ","]
    for place, at in enumerate(commas):
        before, comma, after = tokens[at - 1 : at + 2]
        digits = after.text.rstrip("fF")
        if comma.spaced or after.spaced or not (before.text.isdigit() and digits.isdigit()):
            continue
        neighbours = [*commas[max(place - 1, 0) : place], *commas[place + 1 : place + 2]]
        stands_out = neighbours and all(tokens[other + 1].spaced for other in neighbours)
        if too_many or (stands_out and before.text == "0" and digits not in ("0", "1")):
            found = excerpt(f"{before.text},{after.text}")
            return f"{found} on line {comma.line} looks like a decimal comma; C needs a point"
    return None


class _Parser:
    def __init__(self, tokens: Sequence[Token], look_up: Callable[[str], Value | None]) -> None:
        self._tokens = tokens
        self._look_up = look_up
        self._at = 0
        self._depth = 0

    def whole(self) -> Value:
        value = self._expression()
        if self._peek():
            raise self._unexpected()
        return value

    def _peek(self, ahead: int = 0) -> str:
        at = self._at + ahead
        return self._tokens[at].text if at < len(self._tokens) else ""

    def _take(self, *texts: str) -> bool:
        found = all(self._peek(ahead) == text for ahead, text in enumerate(texts))
        self._at += len(texts) * found
        return found

    def _expect(self, text: str) -> None:
        if not self._take(text):
            raise self._unexpected()

    def _unexpected(self) -> Unreadable:
        found = self._peek()
        return Unreadable(f"cannot read {excerpt(found)} there" if found else "a value is missing")

    def _expression(self, lowest: int = 1) -> Value:
        value = self._operand()
        while _PRECEDENCE.get(sign := self._peek(), 0) >= lowest:
            self._at += 1
            right = self._expression(_PRECEDENCE[sign] + 1)
            value = arithmetic(sign, number(value), number(right))
        return value

    def _operand(self) -> Value:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise Unreadable(f"the expression nests more than {MAX_DEPTH} deep")
        value = self._prefixed()
        self._depth -= 1
        return value

    def _prefixed(self) -> Value:
        if self._take("-"):
            return -number(self._operand())
        if self._take("+"):
            return number(self._operand())
        if self._take("&"):
            return self._named(address=True)
        if self._take("{"):
            return self._list()
        if self._peek() == "(" and self._peek(1) in (*TYPES, "const"):
            return self._cast(")")
        if self._peek() == "static_cast" and self._peek(1) == "<":
            self._at += 1
            return self._cast(">")
        if self._take("("):
            value = self._expression()
            self._expect(")")
            return value
        kind = self._tokens[self._at].kind if self._peek() else ""
        if kind == "number":
            self._at += 1
            return _literal(self._peek(-1))
        if kind != "name":
            raise self._unexpected()
        return self._named()

    def _cast(self, closing: str) -> Value:
        self._at += 1
        words = set()
        while self._peek() in (*TYPES, "const", "*", "[", "]") or self._peek().isdigit():
            words.add(self._peek())
            self._at += 1
        self._expect(closing)
        value = self._operand()
        return value if "*" in words else converted(value, bool(words & FLOAT_TYPES))

    def _list(self) -> Value:
        items = []
        while not self._take("}"):
            items.append(self._expression())
            if self._peek() != "}":
                self._expect(",")
        return items

    def _named(self, address: bool = False) -> Value:
        self._take("std", "::")
        name = self._peek()
        self._at += 1
        if self._peek() == "(":
            return self._call(name)
        value = self._look_up(name)
        if value is None:
            value = _CONSTANTS.get(
                name, Unknown(f"the value of {excerpt(name)} is not in the text")
            )
        rest = None
        while self._take("["):
            index = number(self._expression())
            self._expect("]")
            if not isinstance(value, list):
                number(value)
                raise Unreadable(f"{excerpt(name)} is not an array")
            if not isinstance(index, int) or not 0 <= index < len(value):
                raise Unreadable(f"{excerpt(name)} has no element {index}")
            rest, value = value[index:], value[index]
        if address and not isinstance(value, list):
            return rest or [value]
        return value

    def _call(self, name: str) -> Value:
        if name in TYPES:
            return converted(self._operand(), name in FLOAT_TYPES)
        if name not in _FUNCTIONS:
            raise Unreadable(f"it needs the result of {excerpt(name + '()')}")
        argument = number(self._operand())
        if name.startswith("sqrt") and argument < 0:
            raise Unreadable("it takes the root of a negative number")
        return _FUNCTIONS[name](argument)


def _literal(text: str) -> int | float:
    if match := _INTEGER.fullmatch(text):
        digits = match[1].lower()
        return int(digits, 16 if "x" in digits else 8 if digits[0] == "0" else 10)
    if match := _FLOAT.fullmatch(text):
        return _finite(float(match[1]))
    raise Unreadable(f"{excerpt(text)} is not a number")
