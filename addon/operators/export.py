"""Export Baked."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty
from bpy_extras.io_utils import ExportHelper

from ..bake.options import BakeOptions
from ..files import formats, staging
from ..files.export import export_baked
from ..jobs.report import Report
from ..jobs.steps import Steps
from ..jobs.targets import target_objects
from .base import LongRunning, file_filter, file_path, target_property


class GL_LIGHTING_OT_export_baked(ExportHelper, LongRunning):
    """Bake, and write the result for a game engine. The scene stays as it is"""

    bl_idname = "gl_lighting.export_baked"
    bl_label = "Export Baked"
    filename_ext = ".glb"
    filter_glob: file_filter(*formats.BAKE_OUTPUTS)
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
        path = file_path(self)
        formats.check_output(path, formats.BAKE_OUTPUTS)
        objects, options = target_objects(self.target), BakeOptions.of(bpy.context.scene)
        with staging.staged(path) as stage:
            report = yield from export_baked(stage, path.name, objects, options, self.reuse_bake)
        report.summary += f", to '{path.name}'"
        return report


CLASSES = (GL_LIGHTING_OT_export_baked,)
