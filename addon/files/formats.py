"""The file types, by extension. This needs no Blender, so that a wrong name fails at once."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..jobs.report import UserError

MESH_FORMATS = (".glb", ".gltf", ".fbx", ".obj", ".ply")
C_FORMATS = (".c", ".cpp", ".cc", ".cxx", ".h")
INPUTS = (".blend", *MESH_FORMATS, *C_FORMATS)
BAKE_OUTPUTS = (".blend", *MESH_FORMATS)


def check_input(path: Path, extensions: Sequence[str] = INPUTS) -> None:
    if not path.is_file():
        raise UserError(
            f"Cannot read '{path}': {'it is a folder' if path.is_dir() else 'no such file'}"
        )
    _check_extension("read", path, extensions)
    try:
        path.open("rb").close()
    except OSError as error:
        raise UserError(f"Cannot read '{path}': {error.strerror}") from None


def check_output(path: Path, extensions: Sequence[str]) -> None:
    _check_extension("write", path, extensions)
    check_replaceable(path)
    if not path.parent.is_dir():
        raise UserError(f"Cannot write '{path}': there is no folder '{path.parent}'")


def check_replaceable(path: Path) -> None:
    """Only Windows would refuse a read-only file by itself, but it means the same everywhere."""
    if path.is_dir():
        raise UserError(f"Cannot write '{path}': it is a folder")
    if path.exists() and not path.stat().st_mode & 0o222:
        raise UserError(f"Cannot write '{path}': it is read-only; check it out, or allow writing")


def _check_extension(verb: str, path: Path, extensions: Sequence[str]) -> None:
    if path.suffix.lower() not in extensions:
        raise UserError(f"Cannot {verb} '{path}': the extension must be {', '.join(extensions)}")
