"""The project as a whole: its layers, its public names, its manual and its packages."""

import ast
import inspect
import py_compile
import re
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile

import numpy as np
import pytest

import gl_lighting.core
from gl_lighting.core import color_models, gl, normals
from support import ROOT, app

MAY_IMPORT = {
    "core": {"core"},
    "addon": {"addon", "core"},
    "ui_panels": {"ui_panels", "addon", "core"},
}
SOURCES = sorted(
    path.relative_to(ROOT)
    for layer in MAY_IMPORT
    for path in (ROOT / layer).rglob("*.*")
    if path.suffix in (".py", ".glsl")
)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports_of(path):
    """Yields (is relative, first name from the root)."""
    for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((False, alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = path.parts[: -node.level] if node.level else ()
            for alias in node.names:
                yield (
                    bool(node.level),
                    (*start, *filter(None, (node.module or "").split(".")), alias.name)[0],
                )


def test_imports_are_relative_and_point_one_way():
    for path in (path for path in SOURCES if path.suffix == ".py"):
        layer = path.parts[0]
        for is_relative, name in imports_of(path):
            if is_relative:
                assert name in MAY_IMPORT[layer], path
            elif layer == "core":
                assert name == "numpy" or name in sys.stdlib_module_names, path
            else:
                assert name != "gl_lighting", path


def public_python():
    for module in (gl_lighting, gl_lighting.core, gl, normals, color_models):
        for name in module.__all__:
            value = getattr(module, name)
            parameters = inspect.signature(value).parameters.values() if callable(value) else ()
            names = [("*" if p.kind == p.KEYWORD_ONLY else "") + p.name for p in parameters]
            yield f"{module.__name__}.{name}({', '.join(names)})"
    yield from (f"Context.{name}" for name in dir(gl.Context) if not name.startswith("_"))


def test_the_public_names_are_the_promised_ones():
    """Lines may be added to the list. Changing or removing one breaks programs."""
    assert list(public_python()) == (ROOT / "tests/promised/python.txt").read_text().splitlines()


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_manuals_examples_run(page, tmp_path):
    """A line that follows `print(...)  # ` is what it must print."""
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    result = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=200
    )
    assert result.returncode == 0, result.stderr
    for promised in re.findall(r"print\(.*\)  # (.*)", code):
        assert promised in result.stdout.splitlines()


def test_the_manuals_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_the_zip_holds_the_source_and_nothing_else(tmp_path):
    py_compile.compile(ROOT / "core/state.py")  # so that there is a __pycache__ to leave out
    found = {
        name for name in zipfile.ZipFile(app.build_zip(tmp_path)).namelist() if name[-1] != "/"
    }
    assert found == {"__init__.py", "blender_manifest.toml", "LICENSE", *map(str, SOURCES)}
    manifest, project = (
        tomllib.loads((ROOT / name).read_text())
        for name in ("blender_manifest.toml", "pyproject.toml")
    )
    assert manifest["version"] == project["project"]["version"]


def test_the_wheel_works_with_numpy_alone(tmp_path):
    source = tmp_path / "source"
    for path in (*SOURCES, "__init__.py", "pyproject.toml", "README.md", "LICENSE"):
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, source / path)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    wheel = next(tmp_path.glob("*.whl"))
    assert {f"gl_lighting/{path}" for path in SOURCES} <= set(zipfile.ZipFile(wheel).namelist())

    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env/bin/python"
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", wheel],
        check=True,
    )
    for part in (ROOT / np.__file__).parents[1].glob("numpy*"):
        (next((tmp_path / "env/lib").glob("*/site-packages")) / part.name).symlink_to(part)
    code = "from gl_lighting.core import *; z = [(0, 0, 1)]\n"
    code += "print(shade(z, z, [Light()], Material()))"
    assert "0.84" in subprocess.check_output([python, "-c", code], cwd="/", text=True)
    command = subprocess.run(
        [tmp_path / "env/bin/gl-lighting", "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (command.returncode, command.stderr.count("\n")) == (
        1,
        1,
    ) and "[blender]" in command.stderr
