"""Follows declarations and assignments, so that a name gives its value or a reason why not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..text import excerpt
from .statements import closing_bracket, split_at_commas
from .tokens import Token
from .values import (
    FLOAT_TYPES,
    TYPES,
    Unknown,
    Unreadable,
    Value,
    arithmetic,
    converted,
    decimal_comma,
    evaluate,
    number,
)

LONGEST_ARRAY = 64

_QUALIFIERS = {"static", "const", "constexpr", "extern", "register", "volatile", "inline"}
_CHANGES = {"=", "+=", "-=", "*=", "/=", "%=", "|=", "&=", "^=", "<<=", ">>=", "++", "--"}


@dataclass
class Variable:
    value: Value
    is_float: bool = True
    constant: bool = False
    comma_warning: str | None = None  # the likely cause, should it have too many elements


class Variables:
    def __init__(self) -> None:
        self._scopes: list[dict[str, Variable]] = [{}]
        self._set_in_function: dict[str, int] = {}  # globals that had a value, by line

    def enter_block(self, head: Sequence[Token]) -> None:
        """Names in a function's head are its parameters, which hide the globals."""
        opening = next((at for at, token in enumerate(head) if token.text == "("), len(head))
        names = [token.text for token in head[opening:] if token.kind == "name"]
        self._scopes.append(
            {name: Variable(Unknown(f"{excerpt(name)} is a parameter")) for name in names}
        )

    def leave_block(self) -> None:
        self._scopes.pop()

    def leave_function(self) -> None:
        """The text does not say whether a function runs before the next one, or at all."""
        for name, line in self._set_in_function.items():
            reason = f"{excerpt(name)} changes on line {line} in another function"
            self._scopes[0][name].value = Unknown(reason)
        self._set_in_function.clear()

    def find(self, name: str) -> Variable | None:
        return next((scope[name] for scope in reversed(self._scopes) if name in scope), None)

    def evaluate(self, tokens: Sequence[Token]) -> Value:
        return evaluate(tokens, lambda name: found.value if (found := self.find(name)) else None)

    def follow(self, tokens: Sequence[Token], guard: str, in_guarded_block: bool) -> None:
        """Take in what a statement does to variables. `guard` says why it may not run just once."""
        words = 0
        while words < len(tokens) and tokens[words].text in (*TYPES, *_QUALIFIERS):
            words += 1
        specifiers = {token.text for token in tokens[:words]}
        if specifiers & TYPES:
            # A declaration holds wherever its block runs, but a for's own variable varies.
            self._declare(specifiers, tokens[words:], "" if in_guarded_block else guard)
        elif guard or not self._assign(tokens):
            self._forget_changed(tokens, guard)

    def _declare(self, specifiers: set[str], tokens: Sequence[Token], guard: str) -> None:
        is_float = bool(specifiers & FLOAT_TYPES)
        parts = split_at_commas(tokens)
        stray_number = any(part and part[0].kind == "number" for part in parts)
        stray_doubt = decimal_comma(tokens, too_many=True) if stray_number else None
        for part in parts:
            part = [token for token in part[:3] if token.text not in ("*", "const")] + part[3:]
            if not part or part[0].kind != "name":
                continue
            name, rest = part[0].text, part[1:]
            self._forget_changed(rest, guard)
            sizes = []
            while rest and rest[0].text == "[" and len(sizes) < 3:
                end = closing_bracket(rest, 0) or len(rest)
                sizes.append(self.evaluate(rest[1:end]))
                rest = rest[end + 1 :]
            value: Value = Unknown(f"{excerpt(name)} is given no value")
            if guard:
                value = Unknown(f"{excerpt(name)} is set in {guard}")
            elif doubt := stray_doubt if stray_number else decimal_comma(rest, too_many=False):
                value = Unknown(doubt)
            elif rest:
                value = self._initial(rest[1:] if rest[0].text == "=" else rest, sizes)
            elif sizes:
                value = _sized(value, sizes)
            elif "extern" not in specifiers and ("static" in specifiers or len(self._scopes) == 1):
                value = 0
            constant = bool(specifiers & {"const", "constexpr"})
            warning = decimal_comma(rest, too_many=True)
            self._scopes[-1][name] = Variable(
                converted(value, is_float), is_float, constant, warning
            )

    def _initial(self, tokens: Sequence[Token], sizes: list[Value]) -> Value:
        value = self.evaluate(tokens)
        if not sizes and isinstance(value, list) and tokens[0].text == "{" and len(value) == 1:
            return value[0]
        return _padded(value, sizes)

    def _assign(self, tokens: Sequence[Token]) -> bool:
        """Carry out "x = …", "x += …" or "x[i] = …". Returns whether it was one of them."""
        variable = self.find(tokens[0].text)
        indexed = len(tokens) > 1 and tokens[1].text == "["
        at = (closing_bracket(tokens, 1) or len(tokens)) + 1 if indexed else 1
        if (
            not variable
            or at >= len(tokens)
            or tokens[at].text not in ("=", "+=", "-=", "*=", "/=")
        ):
            return False
        try:
            value = number(self.evaluate(tokens[at + 1 :]))
            if tokens[at].text != "=":
                value = arithmetic(tokens[at].text[0], number(self.evaluate(tokens[:at])), value)
            index = number(self.evaluate(tokens[2 : at - 1])) if indexed else None
        except Unreadable:
            return False
        items, name = variable.value, tokens[0].text
        is_global = len(self._scopes) > 1 and self._scopes[0].get(name) is variable
        if is_global and not isinstance(self.evaluate(tokens[:at]), Unknown):
            self._set_in_function[name] = tokens[0].line
        if index is None:
            variable.value = converted(value, variable.is_float)
        elif isinstance(items, list) and isinstance(index, int) and 0 <= index < len(items):
            items[index] = converted(value, variable.is_float)
        else:
            return False
        return True

    def _forget_changed(self, tokens: Sequence[Token], guard: str) -> None:
        """Whatever a statement may change in a way that is not followed has no known value."""
        texts = ["", *(token.text for token in tokens), ""]
        only_reads = texts[1].startswith("gl") and not texts[1].startswith("glGet")
        indexed: list[str] = []  # the names whose [ is open
        changed = set()
        for before, text, after in zip(texts, texts[1:], texts[2:], strict=False):
            if text == "[":
                indexed.append(before)
            name = indexed.pop() if text == "]" and indexed else text
            if name == "]":
                name = texts[1]
            variable = self.find(name)
            if variable is None or variable.constant:
                continue
            is_array = isinstance(variable.value, list)
            handed_over = before == "&" or (is_array and text == name and after != "[")
            if (
                after in _CHANGES
                or before in ("++", "--", ">>")
                or (handed_over and not only_reads)
            ):
                changed.add(name)
        for name in changed:
            how = f"in {guard}" if guard else "in a way that cannot be followed"
            if variable := self.find(name):
                variable.value = Unknown(f"{excerpt(name)} changes on line {tokens[0].line} {how}")


def _size(sizes: list[Value]) -> int | None:
    size = sizes[0] if sizes else None
    return size if isinstance(size, int) and 0 < size <= LONGEST_ARRAY else None


def _sized(unknown: Value, sizes: list[Value]) -> Value:
    size = _size(sizes)
    return [unknown] * size if size and len(sizes) == 1 else unknown


def _padded(value: Value, sizes: list[Value]) -> Value:
    """C fills an array up with zeros."""
    if not isinstance(value, list) or not sizes:
        return value
    if len(sizes) > 1:
        return [_padded(row, sizes[1:]) for row in value]
    return [*value, *[0] * ((_size(sizes) or 0) - len(value))]
