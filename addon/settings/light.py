"""`light.gl_lighting`"""

from typing import Any

from bpy.props import PointerProperty
from bpy.types import PropertyGroup

from ...core import Light
from ..mapping.auto_light import auto_light
from ..mapping.lights import local_light
from . import fields
from .fields import LIGHT_FIELDS


def _auto_values(light: Any) -> dict[str, Any]:
    return fields.values_of(auto_light(light), LIGHT_FIELDS)


class LightInEffect(
    fields.with_properties(fields.read_only(LIGHT_FIELDS, Light(), local_light)), PropertyGroup
):
    pass


class LightSettings(fields.with_properties(fields.typed(LIGHT_FIELDS, Light())), PropertyGroup):
    mode: fields.mode("the light's colour, power and shape", _auto_values)
    use_shadows: fields.switch(
        "Bake Shadows", "Let objects block this light in the bake. GL itself has no shadows"
    )
    effective: PointerProperty(type=LightInEffect, description="The GL values in effect")
