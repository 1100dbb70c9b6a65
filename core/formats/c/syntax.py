"""Writes names, numbers and arrays as C. Whatever a name holds, it stays a name."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..text import shortest

INDENT = "    "
PREFIX = "gll_"


class Identifiers:
    """Hands out identifiers that differ from each other, and by their prefix from any keyword."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._counts: Counter[str] = Counter()

    def new(self, kind: str, name: str) -> str:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        # C99 promises to tell apart only the first 63 characters.
        cleaned = "_".join(re.findall("[A-Za-z0-9]+", letters))[:32].rstrip("_")
        stem = identifier = f"{PREFIX}{kind}_{cleaned or 'unnamed'}"
        while identifier in self._taken:
            self._counts[stem] += 1
            identifier = f"{stem}_{self._counts[stem] + 1}"
        self._taken.add(identifier)
        return identifier


def comment(text: str) -> str:
    """With no *, ? or backslash, the text can end no comment, form no trigraph and join no line."""
    safe = "".join(char if char.isprintable() and char not in "*?\\" else "_" for char in text)
    return f"/* {safe} */"


def literal(value: float) -> str:
    return shortest(value) + "f"


def literals(values: Iterable[float]) -> str:
    return ", ".join(map(literal, values))


def array(name: str, values: ArrayLike, c_type: str = "GLfloat", per_line: int = 0) -> list[str]:
    """A constant array. Unless it is short, it has `per_line` numbers on a line."""
    flat = np.ravel(values)
    words = [literal(x) for x in flat] if c_type == "GLfloat" else [str(x) for x in flat.tolist()]
    head = f"static const {c_type} {name}[] = {{"
    if not per_line:
        return [f"{head}{', '.join(words)}}};"]
    rows = (", ".join(words[at : at + per_line]) + "," for at in range(0, len(words), per_line))
    return [head, *indented(rows), "};"]


def indented(lines: Iterable[str]) -> Iterator[str]:
    return (INDENT + line if line else "" for line in lines)


def block(lines: Iterable[str]) -> list[str]:
    return ["{", *indented(lines), "}"]


def function(name: str, about: str, body: Iterable[str]) -> list[str]:
    return [comment(about), f"void {name}(void)", *block(body), ""]


def verbatim(code: str) -> list[str]:
    return textwrap.dedent(code).strip("\n").split("\n")
