"""The classic materials, and saving the user's own presets."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy
from bl_operators.presets import AddPresetBase
from bpy.props import EnumProperty
from bpy.types import ID, Material, Object

from ...core import MATERIAL_PRESETS
from ..files import presets, staging
from ..jobs.context import Context
from ..jobs.report import Report, UserError, listed
from ..settings import settings_of
from ..settings.fields import MATERIAL_FIELDS, assign, values_of
from .base import Reporting


def chosen_material(context: Context) -> Any:
    """The one that the Properties editor shows, or else the active object's."""
    return getattr(context, "material", None) or (context.object and context.object.active_material)


def chosen_light(context: Context) -> Any:
    obj = settings_of(context.scene).chosen_light
    return getattr(context, "light", None) or (obj and obj.data)


def _slots(context: Context) -> list[Object]:
    """The active and the selected objects, if they can have a material."""
    objects = dict.fromkeys((context.object, *context.selected_objects))
    return [obj for obj in objects if obj and hasattr(obj.data, "materials")]


def selected_materials(context: Context, new_name: str, report: Report) -> list[Material]:
    """The chosen material, and each selected object's active one. Bare objects share a new one."""
    objects = _slots(context)
    bare = [obj for obj in objects if obj.active_material is None]
    new = None
    for obj in bare:
        if obj.is_editable and obj.data and obj.data.is_editable:
            obj.active_material = new = new or bpy.data.materials.new(new_name)
        else:
            report.skip(obj.name, "it is linked from a library")
    found = dict.fromkeys((chosen_material(context), *(obj.active_material for obj in objects)))
    for material in found:
        if material and not material.is_editable:
            report.skip(material.name, "it is linked from a library")
    return [material for material in found if material and material.is_editable]


def spread_material_preset(context: Context, filepath: str) -> None:
    """A preset's script sets the chosen material, so it is run again for each of the others."""
    _run_for("material", selected_materials(context, Path(filepath).stem, Report()), filepath)


def spread_light_preset(context: Context, filepath: str) -> None:
    lights = {obj.data for obj in context.selected_objects if obj.type == "LIGHT"}
    _run_for("light", [light for light in lights if light and light.is_editable], filepath)


def _run_for(member: str, owners: Iterable[ID], filepath: str) -> None:
    for owner in owners:
        with bpy.context.temp_override(**{member: owner}):  # pyright: ignore[reportArgumentType]
            bpy.utils.execfile(filepath)


class GL_LIGHTING_OT_apply_preset(Reporting):
    """Give the active material of each selected object one of the classic GL materials"""

    bl_idname = "gl_lighting.apply_preset"
    bl_label = "Apply Material Preset"
    bl_options = {"UNDO"}
    preset: EnumProperty(name="Preset", items=[(name, name, "") for name in MATERIAL_PRESETS])
    face: EnumProperty(
        name="Side",
        items=(("FRONT", "Front", "GL_FRONT"), ("BACK", "Back", "GL_BACK")),
        options={"SKIP_SAVE"},
    )

    def run(self, context: Context) -> Report:
        report = Report()
        materials = selected_materials(context, self.preset, report)
        if not materials:
            raise UserError("; ".join(report.warnings) or "No selected object can have a material")
        values = values_of(MATERIAL_PRESETS[self.preset], MATERIAL_FIELDS)
        for settings in map(settings_of, materials):
            if self.face == "BACK":
                assign(settings.back, values)
                settings.use_back = True
            else:
                assign(settings, {**values, "color_material": "NONE", "mode": "CUSTOM"})
        report.summary = f"Gave {listed(each.name for each in materials)} the preset {self.preset}"
        return report


class SavingPreset(AddPresetBase):
    def script(self, context: Context) -> str:
        raise NotImplementedError

    def add(self, context: Context, filepath: str) -> None:
        """Blender's own writer would save the typed values even in Auto mode."""
        try:
            staging.write_text(Path(filepath), self.script(context))
        except UserError as error:
            operator: Any = self
            operator.report({"ERROR"}, str(error))


class GL_LIGHTING_OT_save_material_preset(SavingPreset, bpy.types.Operator):
    """Save the material's GL values as a preset, or remove one"""

    bl_idname = "gl_lighting.save_material_preset"
    bl_label = "Save Material Preset"
    preset_menu = "GL_LIGHTING_PT_material_presets"
    preset_subdir = presets.MATERIAL_FOLDER

    @classmethod
    def poll(cls, context: Context) -> bool:
        return chosen_material(context) is not None

    def script(self, context: Context) -> str:
        return presets.material_preset(chosen_material(context))


class GL_LIGHTING_OT_save_light_preset(SavingPreset, bpy.types.Operator):
    """Save the light's GL values as a preset, or remove one"""

    bl_idname = "gl_lighting.save_light_preset"
    bl_label = "Save Light Preset"
    preset_menu = "GL_LIGHTING_PT_light_presets"
    preset_subdir = presets.LIGHT_FOLDER

    @classmethod
    def poll(cls, context: Context) -> bool:
        return chosen_light(context) is not None

    def script(self, context: Context) -> str:
        return presets.light_preset(chosen_light(context))


CLASSES = (
    GL_LIGHTING_OT_apply_preset,
    GL_LIGHTING_OT_save_material_preset,
    GL_LIGHTING_OT_save_light_preset,
)
