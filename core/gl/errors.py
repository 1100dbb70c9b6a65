"""GL's errors, as exceptions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from .constants import Constants

T = TypeVar("T")


class GLError(ValueError):
    """A call that GL refuses. It has changed no state.

    `name` is the error's name, such as "GL_INVALID_ENUM", and `err` is its number, as in PyOpenGL.
    """

    def __init__(self, name: str, detail: str) -> None:
        super().__init__(f"{name}: {detail}")
        self.name = name
        self.err: int = getattr(Constants, name)


def describe(value: object) -> str:
    """An enumerant's name, for messages."""
    if not isinstance(value, int) or value < 0x100:
        return repr(value)
    names = (
        name for name, known in vars(Constants).items() if known == value and name[-3:] != "BIT"
    )
    return next(names, f"0x{value:04X}")


def look_up(function: str, table: Mapping[int, T], enumerant: int) -> T:
    try:
        return table[enumerant]
    except (KeyError, TypeError):
        raise GLError(
            "GL_INVALID_ENUM", f"{function} does not take {describe(enumerant)}"
        ) from None


def one_of(function: str, enumerant: int, *allowed: int) -> int:
    return look_up(function, {each: each for each in allowed}, enumerant)
