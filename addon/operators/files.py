"""Import, export and the clipboard."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ..bake.options import BakeOptions
from ..files import formats, gl_code, mtl, staging
from ..files.export import export_baked
from ..jobs.report import Report, UserError
from ..jobs.steps import Steps
from ..jobs.targets import target_objects, visible_objects
from ..settings import settings_of
from .base import LongRunning, Reporting, target_property
from .presets import chosen_material


def _filter(*extensions: str) -> Any:
    return StringProperty(default=";".join(f"*{each}" for each in extensions), options={"HIDDEN"})


def _path(operator: Any) -> Path:
    if not operator.filepath:
        raise UserError("No file was named")
    return Path(bpy.path.abspath(operator.filepath)).absolute()


class GL_LIGHTING_OT_export_baked(ExportHelper, LongRunning):
    """Bake, and write the result for a game engine. The scene stays as it is"""

    bl_idname = "gl_lighting.export_baked"
    bl_label = "Export Baked"
    filename_ext = ".glb"
    filter_glob: _filter(*formats.BAKE_OUTPUTS)
    format: EnumProperty(
        name="Format",
        description="Sets the file name's extension, which decides what is written",
        items=[(each, each, "") for each in (*formats.MESH_FORMATS, ".blend")],
        options={"SKIP_SAVE"},
    )
    target: target_property("VISIBLE")
    reuse_bake: BoolProperty(
        name="Keep Existing Bake",
        description="Export meshes that are baked already as they are, with any touch-ups",
    )
    _from_dialog = False
    _shown_format = ".glb"

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._from_dialog = True
        ExportHelper.invoke(self, context, event)
        return {"RUNNING_MODAL"}

    def check(self, context: Any) -> bool:
        """Keep the format and the typed extension in step, whichever was changed."""
        before, path = (self.filepath, self.format), Path(self.filepath)
        known = path.suffix.lower() in formats.BAKE_OUTPUTS
        if known and self.format == self._shown_format:
            self.format = path.suffix.lower()
        elif path.name:
            self.filepath = (
                str(path.with_suffix(self.format)) if known else self.filepath + self.format
            )
        self._shown_format = self.format
        return before != (self.filepath, self.format)

    def execute(self, context: Any) -> set[Any]:
        return self.start(context) if self._from_dialog else super().execute(context)

    def steps(self, context: Any) -> Steps[Report]:
        path = _path(self)
        formats.check_output(path, formats.BAKE_OUTPUTS)
        objects, options = target_objects(self.target), BakeOptions.of(bpy.context.scene)
        with staging.staged(path) as stage:
            report = yield from export_baked(stage, path.name, objects, options, self.reuse_bake)
        report.summary += f", to '{path.name}'"
        return report


class GL_LIGHTING_OT_export_code(ExportHelper, Reporting):
    """Write the camera, lights, materials and meshes as C for OpenGL 1.x"""

    bl_idname = "gl_lighting.export_code"
    bl_label = "Export GL Code"
    filename_ext = ".c"
    filter_glob: _filter(".c")
    target: target_property("VISIBLE")
    glut_main: BoolProperty(name="GLUT Main", description="Add a main() that shows the scene")

    def run(self, context: Any) -> Report:
        path = _path(self)
        formats.check_output(path, (".c",))
        report = Report(f"Wrote '{path.name}'")
        objects = visible_objects() if self.target == "VISIBLE" else target_objects(self.target)
        staging.write_text(path, gl_code.scene_code(objects, report, True, self.glut_main))
        return report


class GL_LIGHTING_OT_import_code(ImportHelper, Reporting):
    """Read lights, materials and solid shapes from C or C++ source. Nothing in it is run"""

    bl_idname = "gl_lighting.import_code"
    bl_label = "Import GL Code"
    bl_options = {"UNDO"}
    filter_glob: _filter(*formats.C_FORMATS)

    def run(self, context: Any) -> Report:
        path, report = _path(self), Report()
        formats.check_input(path, formats.C_FORMATS)
        gl_code.add_program(gl_code.read_file(path), path.stem, report)
        return report


class GL_LIGHTING_OT_copy_code(Reporting):
    """Put GL calls on the clipboard, as C"""

    bl_idname = "gl_lighting.copy_code"
    bl_label = "Copy as GL Code"
    what: EnumProperty(
        name="What",
        items=(
            ("SETUP", "Whole Set-up", "The camera, the lighting model, all lights and materials"),
            ("LIGHT", "Light", "The chosen light"),
            ("MATERIAL", "Material", "The active material"),
        ),
        options={"SKIP_SAVE"},
    )

    def run(self, context: Any) -> Report:
        report = Report("Copied the GL code")
        light, material = settings_of(context.scene).chosen_light, chosen_material(context)
        if self.what == "SETUP":
            code = gl_code.scene_code(visible_objects(), report, meshes=False)
        elif self.what == "LIGHT" and light:
            code = gl_code.light_code(light, report)
        elif self.what == "MATERIAL" and material:
            code = gl_code.material_code(material)
        else:
            raise UserError(f"There is no {self.what.lower()} to copy")
        context.window_manager.clipboard = code
        return report


class GL_LIGHTING_OT_paste_code(Reporting):
    """Add the lights, materials and solid shapes of the C code on the clipboard"""

    bl_idname = "gl_lighting.paste_code"
    bl_label = "Paste GL Code"
    bl_options = {"UNDO"}
    text: StringProperty(
        description="Code to read, not the clipboard", options={"HIDDEN", "SKIP_SAVE"}
    )

    def run(self, context: Any) -> Report:
        report = Report()
        origin = "the text" if self.text else "the clipboard"
        program = gl_code.read_text(self.text or context.window_manager.clipboard, origin)
        gl_code.add_program(program, "GL Code", report)
        return report


class GL_LIGHTING_OT_import_mtl(ImportHelper, Reporting):
    """Set the GL values of materials from an MTL file, matched by name"""

    bl_idname = "gl_lighting.import_mtl"
    bl_label = "Import GL Materials"
    bl_options = {"UNDO"}
    filter_glob: _filter(".mtl")

    def run(self, context: Any) -> Report:
        path, report = _path(self), Report()
        formats.check_input(path, (".mtl",))
        mtl.import_library(path, report)
        return report


class GL_LIGHTING_OT_export_mtl(ExportHelper, Reporting):
    """Write the GL values of the scene's materials as an MTL file"""

    bl_idname = "gl_lighting.export_mtl"
    bl_label = "Export GL Materials"
    filename_ext = ".mtl"
    filter_glob: _filter(".mtl")

    def run(self, context: Any) -> Report:
        path, report = _path(self), Report()
        formats.check_output(path, (".mtl",))
        context.view_layer.update()
        staging.write_text(path, mtl.library_text(context.scene.objects, report))
        return report
