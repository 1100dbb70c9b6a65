"""What scripts call and what files store. Lines may be added to these lists, and never changed."""

import bpy
import pytest

from gl_lighting.addon import registration
from gl_lighting.addon.cli.parser import make_parser
from gl_lighting.addon.settings.version import FORMAT_VERSION
from support import ROOT, scenes

INHERITED = {"rna_type", "name", "bl_system_properties_get"}


def described(prefix, struct, skip):
    for each in sorted(struct.properties, key=lambda each: each.identifier):
        path = f"{prefix}.{each.identifier}"
        if each.identifier in skip:
            continue
        if (
            each.type in ("POINTER", "COLLECTION")
            and each.fixed_type.base.identifier == "PropertyGroup"
        ):
            yield from described(path, each.fixed_type, skip)
        elif each.type == "ENUM":
            items = ", ".join(f"{item.identifier}:{item.value}" for item in each.enum_items)
            yield f"{path} = {each.default} of {items}"
        elif each.type == "POINTER":
            yield f"{path} -> {each.fixed_type.identifier}"
        elif each.type == "FLOAT":
            yield f"{path} = {' '.join(f'{x:g}' for x in each.default_array or [each.default])}"
        else:
            yield f"{path} = {each.default!r}"


def stored_format():
    for owner, settings in registration.SETTINGS.items():
        yield from described(owner.__name__.lower(), settings.bl_rna, INHERITED)


def operators():
    for name in dir(bpy.ops.gl_lighting):
        yield name
        if not name.startswith("save_"):  # whose properties are Blender's own
            yield from described(
                name, getattr(bpy.ops.gl_lighting, name).get_rna_type(), {"rna_type"}
            )


def commands():
    for name, command in make_parser("")._subparsers._group_actions[0].choices.items():
        for action in command._actions:
            yield " ".join(
                [name, *(action.option_strings or [action.dest]), *(action.choices or ())]
            )


LISTS = {f"format-{FORMAT_VERSION}": stored_format, "operators": operators, "commands": commands}


@pytest.mark.parametrize("name", LISTS)
def test_the_promised_list_still_holds(name):
    assert list(LISTS[name]()) == (ROOT / f"tests/promised/{name}.txt").read_text().splitlines()


def test_the_manual_names_every_setting_and_operator():
    page = (ROOT / "docs/settings.md").read_text("utf-8")
    names = {line.split()[0].split(".")[-1] for line in stored_format()} | set(
        dir(bpy.ops.gl_lighting)
    )
    assert {name for name in names if f"`{name}`" not in page} == set()


def test_a_saved_file_has_its_version_and_its_settings(tmp_path):
    path = str(tmp_path / "saved.blend")
    scenes.light("SPOT", spot_cutoff=12)
    scenes.bake(scenes.sphere(scenes.material(shininess=33)), storage="BYTE")
    before = scenes.fingerprint()
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.open_mainfile(filepath=path)
    assert (scenes.settings().format_version, scenes.fingerprint()) == (FORMAT_VERSION, before)
    scenes.bake()
    assert scenes.fingerprint() == before

    scenes.settings().format_version = FORMAT_VERSION + 1
    bpy.ops.wm.save_as_mainfile(filepath=path)
    assert "newer GL Lighting" in scenes.bake()
