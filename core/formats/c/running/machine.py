"""What one run of a program shares: its memory, its count of steps and its problems."""

from __future__ import annotations

from collections.abc import Callable

from ...text import Problem
from ..limits import MAX_MEMORY, MAX_STEPS
from ..parsing.tokens import Token
from .memory import Block, Memory, OutOfMemory

STEPS_BETWEEN_PAUSES = 100_000
BYTES_A_STEP = 64


class Stop(Exception):
    """The program has ended, or has finished its first frame."""


class Machine:
    def __init__(self, pause: Callable[[float], None], is_fragment: bool, is_cpp: bool) -> None:
        self._pause = pause
        self.is_fragment = is_fragment
        self.is_cpp = is_cpp
        self.memory = Memory()
        self.steps = self.next_pause = self.depth = 0
        self.at = Token("sign", "", 1)  # the library call or declaration that is being run
        self.problems: dict[Problem, None] = {}
        self._named: set[str] = set()

    def pause(self, at: Token) -> None:
        """Call this once `steps` has passed `next_pause`."""
        if self.steps > MAX_STEPS:
            raise at.refusal(
                f"the program has drawn no frame after {MAX_STEPS:,} steps; is a loop endless?"
            )
        self.next_pause = self.steps + STEPS_BETWEEN_PAUSES
        self._pause(self.steps / MAX_STEPS)

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self.next_pause:
            self.pause(self.at)

    def allocate(self, size: int, name: str, at: Token) -> Block:
        self.steps += 10 + size // BYTES_A_STEP
        try:
            return self.memory.allocate(size, name)
        except OutOfMemory:
            limit = f"{MAX_MEMORY // 2**20} MB"
            raise at.refusal(
                f"the program needs more than the limit of {limit} of memory"
            ) from None

    def new_string(self, text: bytes, at: Token) -> Block:
        block = self.allocate(len(text) + 1, "a string", at)
        block.write(0, text)
        return block

    def report(self, at: Token, message: str) -> None:
        self.steps += 30
        if len(self.problems) < 10_000:
            self.problems[at.problem(message)] = None

    def report_once(self, at: Token, message: str) -> None:
        """Only the first line that has this problem is named."""
        if message not in self._named:
            self._named.add(message)
            self.report(at, message)
