"""What a job tells the user."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

NAMES_SHOWN = 5

on_terminal = ContextVar("on_terminal", default=False)


def control(button: str, flag: str) -> str:
    """What a message calls a remedy: a button in the window, and a flag on a terminal."""
    return flag if on_terminal.get() else button


class UserError(Exception):
    """A failure that the user can mend. Its message is one line that names the cause."""


class Skip(Exception):
    """One object cannot be handled. Its message is the reason; the other objects go on."""

    def __init__(self, reason: str, remedy: str = "") -> None:
        super().__init__(reason)
        self.remedy = remedy


@dataclass
class Line:
    pattern: str
    is_warning: bool
    names: list[str] = field(default_factory=list)
    remedy: str = ""

    @property
    def text(self) -> str:
        return self.pattern.replace("{}", listed(self.names), 1) if self.names else self.pattern


@dataclass
class Report:
    summary: str = ""
    changed: bool = True
    _lines: dict[tuple[bool, str], Line] = field(default_factory=dict)

    def note(self, text: str, *names: str) -> None:
        """Names that share a text are listed together, where the text has "{}"."""
        self._add_line(Line(text, False, [*names]))

    def warn(self, text: str, *names: str, remedy: str = "") -> None:
        """`remedy` names the operator of ours that mends it, such as "refine"."""
        self._add_line(Line(text, True, [*names], remedy))

    def skip(self, name: str, reason: object) -> None:
        remedy = reason.remedy if isinstance(reason, Skip) else ""
        self.warn(f"Skipped {{}}: {reason}", name, remedy=remedy)

    def _add_line(self, line: Line) -> None:
        known = self._lines.setdefault((line.is_warning, line.pattern), line)
        if known is not line:
            known.names += line.names

    def add(self, other: Report) -> None:
        """Take in the report of a further part of the same job."""
        for line in other.lines:
            self._add_line(replace(line, names=[*line.names]))
        done = [each.summary for each in (self, other) if each.changed]
        self.summary, self.changed = ". ".join(done or [other.summary]), bool(done)

    def withdraw(self, remedy: str, names: Collection[str]) -> None:
        """Drop the advice to use a remedy on those that have had it."""
        for key, line in list(self._lines.items()):
            if line.remedy == remedy and line.names:
                line.names = [name for name in line.names if name not in names]
                if not line.names:
                    del self._lines[key]

    @property
    def lines(self) -> list[Line]:
        """Warnings come first, and among them those that have a remedy."""
        return sorted(self._lines.values(), key=lambda line: (not line.is_warning, not line.remedy))

    @property
    def notes(self) -> list[str]:
        return [line.text for line in self._lines.values() if not line.is_warning]

    @property
    def warnings(self) -> list[str]:
        return [line.text for line in self._lines.values() if line.is_warning]


def listed(names: Iterable[str]) -> str:
    distinct = [repr(name) for name in dict.fromkeys(names)]
    more = len(distinct) - NAMES_SHOWN
    return ", ".join(distinct[:NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    ending = "" if count == 1 else "es" if noun.endswith(("sh", "x")) else "s"
    return f"{count:,} {noun}{ending}"
