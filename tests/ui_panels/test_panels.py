"""What can be checked without a window. tests/app draws the panels."""

import ast
import re

import bpy

import gl_lighting
from gl_lighting.core import Light, LightModel, Material
from support import ROOT, scenes


def test_tooltips_give_the_gl_name():
    gl_lighting.register()
    for owner, state in (
        (bpy.types.Light, Light),
        (bpy.types.Material, Material),
        (bpy.types.Scene, LightModel),
    ):
        properties = owner.bl_rna.properties["gl_lighting"].fixed_type.properties
        for name in set(vars(state())) - {"position", "spot_direction"}:
            assert re.match(rf"GL_\w*{name.upper()}", properties[name].description)


def test_every_icon_exists_in_this_version():
    known = bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items.keys()
    source = "".join(path.read_text("utf-8") for path in (ROOT / "ui_panels").glob("*.py"))
    lines = "".join(line for line in source.splitlines() if "icon" in line)
    used = set(re.findall(r'(?:icon ?= ?|else )"([A-Z_]+)"', lines))
    assert used and used <= set(known)


def test_every_layout_argument_exists_in_this_version():
    functions, checked = bpy.types.UILayout.bl_rna.functions, set()
    for path in (ROOT / "ui_panels").glob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = isinstance(call, ast.Call) and getattr(call.func, "attr", "")
            if name and call.keywords and not ast.unparse(call).startswith("bpy."):
                assert {each.arg for each in call.keywords if each.arg} <= set(
                    functions[name].parameters.keys()
                )
                checked.add(name)
    assert {"prop", "template_list", "template_node_socket"} <= checked


def test_blenders_own_panels_are_offered_until_the_add_on_goes():
    gl_lighting.register()
    names = (
        "DATA_PT_EEVEE_light DATA_PT_spot EEVEE_MATERIAL_PT_surface DATA_PT_lens RENDER_PT_output"
    )
    panels = [getattr(bpy.types, name) for name in (*names.split(), "RENDER_PT_color_management")]
    assert all("GL_LIGHTING" in panel.COMPAT_ENGINES for panel in panels)
    assert "GL_LIGHTING" not in bpy.types.DATA_PT_light.COMPAT_ENGINES  # it would show twice
    gl_lighting.unregister()
    assert not any("GL_LIGHTING" in panel.COMPAT_ENGINES for panel in panels)
    assert not hasattr(bpy.context.scene, "gl_lighting")


def test_choosing_a_light_in_the_list_keeps_the_mesh_selected():
    gl_lighting.register()
    scenes.empty()
    first, second, ball = scenes.light(), scenes.light(), scenes.sphere()
    scenes.settings().light_index = 1
    assert (scenes.settings().chosen_light, bpy.context.selected_objects) == (second, [ball])
    scenes.select(first)
    assert scenes.settings().light_index == 0
