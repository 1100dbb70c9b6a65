"""The program's memory: blocks of bytes, of which no pointer can lead out."""

from __future__ import annotations

from typing import Any

from ...text import excerpt
from ..limits import MAX_MEMORY
from .types import Fault, Scalar, Type, Unsettled

OVERHEAD = 200  # bytes that Python needs for each block
_SPAN = 2**32  # of addresses for each block


class OutOfMemory(Exception):
    pass


class Block:
    """One variable, string or allocation."""

    __slots__ = (
        "data",
        "function",
        "is_constant",
        "name",
        "number",
        "reason",
        "suspicion",
        "unknown",
    )

    def __init__(self, size: int, name: str) -> None:
        self.data = bytearray(size)
        self.name = name
        self.number = 0  # it gets one when its address is first taken
        self.unknown: bytearray | None = None  # 1 for each byte whose value is not settled
        self.reason = ""
        self.is_constant = False
        self.suspicion: str | None = None  # the likely cause, should it hold too many numbers
        self.function: Any = None  # what a pointer to a function leads to

    def _check(self, offset: int, size: int) -> None:
        if not 0 <= offset <= offset + size <= len(self.data):
            raise Fault(f"it reaches past the end of {excerpt(self.name)}")

    def view(self, offset: int, size: int | None = None) -> memoryview:
        """Settled bytes. Without a size, all from the offset on."""
        size = len(self.data) - offset if size is None else size
        self._check(offset, size)
        if self.unknown and self.unknown.find(1, offset, offset + size) >= 0:
            raise Unsettled(self.reason)
        return memoryview(self.data)[offset : offset + size]

    def load(self, type: Type, offset: int) -> Any:
        """A number, or the bytes of a struct."""
        if not isinstance(type, Scalar):
            return bytes(self.view(offset, type.size))
        if self.unknown or not 0 <= offset <= len(self.data) - type.size:
            self.view(offset, type.size)
        return type.codec.unpack_from(self.data, offset)[0]

    def store(self, type: Type, offset: int, value: Any) -> None:
        if isinstance(value, Unsettled):
            self.forget(str(value), offset, type.size)
        elif not isinstance(type, Scalar):
            if not isinstance(value, bytes):
                raise Fault("it stores a value in what has no type")
            self.write(offset, value)
        elif self.unknown or not 0 <= offset <= len(self.data) - type.size:
            self.write(offset, type.codec.pack(value))
        else:
            type.codec.pack_into(self.data, offset, value)

    def write(self, offset: int, data: bytes) -> None:
        self._check(offset, len(data))
        self.data[offset : offset + len(data)] = data
        if self.unknown and len(data) == len(self.data):
            self.unknown = None
        elif self.unknown:
            self.unknown[offset : offset + len(data)] = bytes(len(data))

    def forget(self, reason: str, offset: int = 0, size: int | None = None) -> None:
        size = len(self.data) - offset if size is None else size
        self._check(offset, size)
        self.unknown = self.unknown or bytearray(len(self.data))
        self.unknown[offset : offset + size] = b"\1" * size
        self.reason = reason


Place = tuple[Block, int]


class Memory:
    def __init__(self) -> None:
        self._blocks: dict[int, Block] = {}
        self._last_number = 0
        self._used = 0

    def allocate(self, size: int, name: str) -> Block:
        self._used += size + OVERHEAD
        if self._used > MAX_MEMORY:
            raise OutOfMemory
        return Block(size, name)

    def release(self, block: Block) -> None:
        self._used -= len(block.data) + OVERHEAD
        if block.number:
            self._blocks.pop(block.number, None)

    def address(self, block: Block, offset: int = 0) -> int:
        if not block.number:
            block.number = self._last_number = self._last_number + 1
            self._blocks[block.number] = block
        return (block.number * _SPAN + offset) % 2**64

    def place(self, address: int) -> Place:
        number = (address + _SPAN // 2) // _SPAN
        if (block := self._blocks.get(number)) is None:
            raise Fault(f"it follows a pointer {'to freed memory' if number else 'that is null'}")
        return block, address - number * _SPAN

    def string(self, address: int) -> bytes:
        block, offset = self.place(address)
        end = block.data.find(0, max(offset, 0))
        return bytes(block.view(offset, (len(block.data) if end < 0 else end) + 1 - offset))[:-1]
