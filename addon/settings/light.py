"""`light.gl_lighting`"""

from bpy.types import PropertyGroup

from ...core import Light
from ...core.state import Vector
from . import fields
from .fields import LIGHT_FIELDS, declared, props


class LightValues:
    ambient: Vector
    diffuse: Vector
    specular: Vector
    spot_cutoff: float
    spot_exponent: float
    constant_attenuation: float
    linear_attenuation: float
    quadratic_attenuation: float


@declared(fields.read_only(LIGHT_FIELDS, Light()))
class LightInEffect(LightValues, PropertyGroup):
    pass


@declared(fields.typed(LIGHT_FIELDS, Light()))
class LightSettings(LightValues, PropertyGroup):
    mode: str = fields.mode("the light's colour, power and shape")
    use_shadows: bool = fields.switch(
        "Bake Shadows", "Let objects block this light in the bake. GL itself has no shadows"
    )
    world_share: Vector = props.FloatVectorProperty(
        description="For a sun from World to Lights, the linear ambient light that it replaces",
        size=3,
        update=fields.tag_owner,
    )
    effective: LightInEffect = props.PointerProperty(
        type=LightInEffect, description="The GL values in effect"
    )
