"""The classic materials, and saving the user's own presets."""

from pathlib import Path
from typing import Any

import bpy
from bl_operators.presets import AddPresetBase
from bpy.props import EnumProperty

from ...core import MATERIAL_PRESETS
from ..files import presets, staging
from ..jobs.report import Report, UserError
from ..settings import settings_of
from ..settings.fields import MATERIAL_FIELDS, assign, values_of
from .base import Reporting


def chosen_material(context: Any) -> Any:
    """The one that the Properties editor shows, or else the active object's."""
    return getattr(context, "material", None) or (context.object and context.object.active_material)


def chosen_light(context: Any) -> Any:
    obj = settings_of(context.scene).chosen_light
    return getattr(context, "light", None) or (obj and obj.data)


class GL_LIGHTING_OT_apply_preset(Reporting):
    """Give the active material one of the classic GL materials"""

    bl_idname = "gl_lighting.apply_preset"
    bl_label = "Apply Material Preset"
    bl_options = {"UNDO"}
    preset: EnumProperty(name="Preset", items=[(name, name, "") for name in MATERIAL_PRESETS])
    face: EnumProperty(
        name="Side",
        items=(("FRONT", "Front", "GL_FRONT"), ("BACK", "Back", "GL_BACK")),
        options={"SKIP_SAVE"},
    )

    def run(self, context: Any) -> Report:
        material = chosen_material(context)
        if material is None:
            if context.object is None or not hasattr(context.object.data, "materials"):
                raise UserError("The active object cannot have a material")
            material = context.object.active_material = bpy.data.materials.new(self.preset)
        if not material.is_editable:
            raise UserError(f"Material '{material.name}' is linked from a library")
        settings = settings_of(material)
        values = values_of(MATERIAL_PRESETS[self.preset], MATERIAL_FIELDS)
        if self.face == "BACK":
            assign(settings.back, values)
            settings.use_back = True
        else:
            assign(settings, {**values, "color_material": "NONE", "mode": "CUSTOM"})
        return Report(f"Gave {material.name!r} the preset {self.preset}")


class SavingPreset(AddPresetBase):
    def script(self, context: Any) -> str:
        raise NotImplementedError

    def add(self, context: Any, filepath: str) -> None:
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
    def poll(cls, context: Any) -> bool:
        return chosen_material(context) is not None

    def script(self, context: Any) -> str:
        return presets.material_preset(chosen_material(context))


class GL_LIGHTING_OT_save_light_preset(SavingPreset, bpy.types.Operator):
    """Save the light's GL values as a preset, or remove one"""

    bl_idname = "gl_lighting.save_light_preset"
    bl_label = "Save Light Preset"
    preset_menu = "GL_LIGHTING_PT_light_presets"
    preset_subdir = presets.LIGHT_FOLDER

    @classmethod
    def poll(cls, context: Any) -> bool:
        return chosen_light(context) is not None

    def script(self, context: Any) -> str:
        return presets.light_preset(chosen_light(context))


CLASSES = (
    GL_LIGHTING_OT_apply_preset,
    GL_LIGHTING_OT_save_material_preset,
    GL_LIGHTING_OT_save_light_preset,
)
