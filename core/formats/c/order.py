"""Notices where the order of the text is likely not the order in which the program runs."""

from __future__ import annotations

from ..text import Problem, excerpt
from .tokens import Token


class OrderWatch:
    def __init__(self) -> None:
        self._problems: list[Problem] = []
        self._drawing_functions: set[str] = set()
        self._own_calls: list[Token] = []
        self._matrix_owner = ""  # the function that last changed the modelview matrix

    def own_call(self, function: str, call: Token) -> None:
        if function != "main":
            self._own_calls.append(call)

    def drew(self, function: str) -> None:
        self._drawing_functions.add(function)

    def changed_matrix(self, function: str, is_reset: bool) -> None:
        if is_reset or self._matrix_owner not in self._drawing_functions:
            self._matrix_owner = function

    def placed_light(self, function: str, call: Token) -> None:
        """Call this if the light has a matrix other than the camera's."""
        owner = self._matrix_owner
        if owner != function and owner in self._drawing_functions:
            message = f"{call.text} takes the matrix that {excerpt(owner)} leaves, in text order"
            self._problems.append(Problem(call.line, message))

    def problems(self) -> list[Problem]:
        reason = "is not followed: its shapes are read once, where it is defined"
        calls = (call for call in self._own_calls if call.text in self._drawing_functions)
        return self._problems + [Problem(c.line, f"{excerpt(c.text)} {reason}") for c in calls]
