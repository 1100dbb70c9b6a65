"""Output files appear whole and together, or not at all."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..jobs.report import UserError


class Staging:
    """A hidden folder beside the output, on the same file system, so that moves are atomic."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.folder = Path(tempfile.mkdtemp(prefix=".gl-lighting-", dir=home))
        self.beside: dict[Path, Path] = {}

    def path(self, name: str) -> Path:
        """Where to write the file `name`. What an exporter puts next to it comes along."""
        if not name.lower().endswith(".blend"):
            return self.folder / name
        # A .blend holds paths relative to its folder, so it must be written in its final one.
        temporary = self.home / f"{self.folder.name}-{len(self.beside)}.blend"
        self.beside[temporary] = self.home / name
        return temporary

    def moves(self) -> dict[Path, Path]:
        files = sorted(path for path in self.folder.rglob("*") if path.is_file())
        return {path: self.home / path.relative_to(self.folder) for path in files} | self.beside


@contextmanager
def staged(output: Path, inputs: Collection[Path] = ()) -> Iterator[Staging]:
    """Files move into `output`'s folder when the block ends well. `inputs` are never replaced."""
    staging = None
    try:
        staging = Staging(output.absolute().parent)
        yield staging
        _move_in(staging.moves(), {path.resolve() for path in inputs})
    except OSError as error:
        raise UserError(f"Cannot write '{output}': {error.strerror or error}") from None
    finally:
        if staging:
            shutil.rmtree(staging.folder, ignore_errors=True)
            for leftover in staging.home.glob(f"{staging.folder.name}-*"):
                leftover.unlink()


def _move_in(moves: dict[Path, Path], inputs: set[Path]) -> None:
    for final in moves.values():
        if final.is_dir() or final.resolve() in inputs:
            raise UserError(
                f"Cannot write '{final}': it is {'a folder' if final.is_dir() else 'an input'}"
            )
        final.parent.mkdir(exist_ok=True)
    for temporary, final in moves.items():
        if final.exists():
            shutil.copymode(final, temporary)
        temporary.replace(final.resolve())


def write_text(output: Path, text: str, inputs: Collection[Path] = ()) -> None:
    with staged(output, inputs) as staging:
        staging.path(output.name).write_text(text, "utf-8", newline="\n")
