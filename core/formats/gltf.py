"""Opens a glTF file that an exporter has just written, so that it can be added to."""

from __future__ import annotations

import json
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ..validation import Floats

HEAD = struct.Struct("<4sII")  # magic, version, file length
CHUNK = struct.Struct("<I4s")  # length, type
UNSIGNED_SHORT, ARRAY_BUFFER = 5123, 34962

Json = dict[str, Any]


class Document:
    """A .glb, or a .gltf with its one .bin. `tree` is the JSON."""

    def __init__(self, path: Path) -> None:
        self._path, self._binary_path = path, None
        data = memoryview(path.read_bytes())
        if data[:4] == b"glTF":
            start = HEAD.size + CHUNK.size
            end = start + CHUNK.unpack_from(data, HEAD.size)[0]
            self.tree: Json = json.loads(bytes(data[start:end]))
            binary = data[end + CHUNK.size :]
        else:
            self.tree = json.loads(bytes(data))
            self._binary_path = path.with_name(unquote(self.tree["buffers"][0]["uri"]))
            binary = memoryview(self._binary_path.read_bytes())
        self._views: list[tuple[Json, bytes | memoryview]] = [
            (view, binary[view.get("byteOffset", 0) :][: view["byteLength"]])
            for view in self.tree["bufferViews"]
        ]

    def scalars(self, accessor: int) -> Floats:
        found = self.tree["accessors"][accessor]
        data = self._views[found["bufferView"]][1]
        return np.frombuffer(data, "<f4", found["count"], found.get("byteOffset", 0))

    def add_colors(self, colors: Floats, replacing: int | None = None) -> int:
        """Store RGBA from 0 to 1 in a new accessor, or in one that is no longer needed."""
        data = np.rint(colors.clip(0, 1) * 65535).astype("<u2").tobytes()
        self._views.append(({"buffer": 0, "byteLength": len(data), "target": ARRAY_BUFFER}, data))
        accessor = {"bufferView": len(self._views) - 1, "componentType": UNSIGNED_SHORT}
        accessor |= {"normalized": True, "count": len(colors), "type": "VEC4"}
        accessors = self.tree["accessors"]
        if replacing is None:
            accessors.append(accessor)
            return len(accessors) - 1
        accessors[replacing] = accessor
        return replacing

    def save(self, edit_text: Callable[[str], str] = str) -> None:
        """Write the file again, without the data that nothing refers to any more."""
        parts = self._pack()
        size = self.tree["buffers"][0]["byteLength"] = sum(map(len, parts))
        layout: Json = {"indent": "\t"} if self._binary_path else {"separators": (",", ":")}
        text = edit_text(json.dumps(self.tree, **layout)).encode()
        if self._binary_path:
            self._path.write_bytes(text)
        else:
            text += b" " * (-len(text) % 4)
            head = HEAD.pack(b"glTF", 2, HEAD.size + 2 * CHUNK.size + len(text) + size)
            parts[:0] = head, CHUNK.pack(len(text), b"JSON"), text, CHUNK.pack(size, b"BIN\0")
        with (self._binary_path or self._path).open("wb") as file:
            file.writelines(parts)

    def _pack(self) -> list[bytes | memoryview]:
        users = list(self._view_users())
        numbers = {old: new for new, old in enumerate(sorted({u["bufferView"] for u in users}))}
        for user in users:
            user["bufferView"] = numbers[user["bufferView"]]
        self._views = [self._views[old] for old in numbers]
        self.tree["bufferViews"] = [view for view, _ in self._views]
        parts, offset = [], 0
        for view, data in self._views:
            view["byteOffset"], padding = offset, bytes(-len(data) % 4)
            parts += data, padding
            offset += len(data) + len(padding)
        return parts

    def _view_users(self) -> Iterator[Json]:
        for item in (*self.tree["accessors"], *self.tree.get("images", ())):
            sparse = item.get("sparse", {})
            for user in (item, sparse.get("indices", {}), sparse.get("values", {})):
                if "bufferView" in user:
                    yield user
