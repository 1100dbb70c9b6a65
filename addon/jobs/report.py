"""What a job tells the user."""

from __future__ import annotations

from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field

NAMES_SHOWN = 5

on_terminal = ContextVar("on_terminal", default=False)


def control(button: str, flag: str) -> str:
    """What a message calls a remedy: a button in the window, and a flag on a terminal."""
    return flag if on_terminal.get() else button


class UserError(Exception):
    """A failure that the user can mend. Its message is one line that names the cause."""


class Skip(Exception):
    """One object cannot be handled. Its message is the reason; the other objects go on."""


@dataclass
class Report:
    summary: str = ""
    changed: bool = True
    remedies: dict[str, str] = field(default_factory=dict)
    _lines: dict[tuple[bool, str], list[str]] = field(default_factory=dict)

    def note(self, text: str, *names: str) -> None:
        """Names that share a text are listed together, where the text has "{}"."""
        self._lines.setdefault((False, text), []).extend(names)

    def warn(self, text: str, *names: str, remedy: str = "") -> None:
        """`remedy` names the operator of ours that mends it, such as "refine"."""
        self._lines.setdefault((True, text), []).extend(names)
        if remedy:
            self.remedies[text] = remedy

    def skip(self, name: str, reason: object) -> None:
        self.warn(f"Skipped {{}}: {reason}", name)

    @property
    def notes(self) -> list[str]:
        return self._texts(warnings=False)

    @property
    def warnings(self) -> list[str]:
        return self._texts(warnings=True)

    def _texts(self, warnings: bool) -> list[str]:
        return [
            text.replace("{}", listed(names), 1) if names else text
            for (is_warning, text), names in self._lines.items()
            if is_warning == warnings
        ]


def listed(names: Iterable[str]) -> str:
    distinct = [repr(name) for name in dict.fromkeys(names)]
    more = len(distinct) - NAMES_SHOWN
    return ", ".join(distinct[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    ending = "" if count == 1 else "es" if noun.endswith(("sh", "x")) else "s"
    return f"{count:,} {noun}{ending}"
