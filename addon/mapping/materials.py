"""Turns Blender's materials into GL materials. See docs/mapping.md."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...core import ColorMaterial, Material, Surface, srgb
from ...core.meshes.vertex_arrays import is_translucent
from ...core.scene import Texture
from ...core.state import MAX_EXPONENT, Vector
from ...core.validation import Doubles, Floats
from .. import compat
from ..jobs.report import UserError
from ..settings import settings_of
from .nodes import Lobe, Paint, ShaderReader

SIDE_FIELDS = tuple(vars(Material()))
DIELECTRIC_REFLECTANCE = 0.08  # at a specular level of 1

UvTransform = tuple[Vector, Vector]  # the two rows of a 2×3 matrix, which takes (u, v, 1)
PLAIN_UVS: UvTransform = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0))


@dataclass(frozen=True)
class MappedMaterial:
    surface: Surface
    attribute: str | None = None  # what stands for glColor; "" is the mesh's default attribute
    tint: Vector = (1.0, 1.0, 1.0, 1.0)  # on that attribute
    uv_map: str = ""
    image_node: Any = None
    notes: tuple[str, ...] = ()  # what could not be mapped
    image: Any = None  # the Blender image that the texture equals; None if it is computed
    uv_transform: UvTransform = PLAIN_UVS  # from the UV map to the texture and the glow
    painted_alpha: bool = False  # whether the vertex colours' alpha counts
    transmission: float = 0.0  # the share of light that glass lets through

    @property
    def alpha_mode(self) -> Literal["OPAQUE", "MASK", "BLEND"]:
        if self.surface.alpha_cutoff is not None:
            return "MASK"
        return "BLEND" if is_translucent(self.surface, self.painted_alpha) else "OPAQUE"

    @cached_property
    def without_attribute(self) -> Surface:
        """For a mesh that lacks the attribute, or has it only as the output of a bake."""
        return replace(self.surface, color_material=None)


def map_material(material: Any, lighting: bool = True) -> MappedMaterial:
    """The GL values in effect. No material is GL's default one."""
    mapped = MappedMaterial(Surface())
    if material is not None:
        lighting = lighting and settings_of(material).use_lighting
        try:
            mapped = _with_settings(auto_material(material), settings_of(material))
        except ValueError as error:
            raise UserError(f"Material '{material.name}': {error}") from None
    if lighting:
        return mapped
    unlit = replace(mapped.surface, lighting=False)
    return replace(mapped, surface=unlit, attribute=mapped.attribute or "")


def _with_settings(auto: MappedMaterial, settings: Any) -> MappedMaterial:
    surface = replace(auto.surface, back=_typed(settings.back) if settings.use_back else None)
    if settings.mode == "AUTO":
        front = replace(surface.front, color_indexes=settings.color_indexes)
        return replace(auto, surface=replace(surface, front=front))
    tracking = None
    if settings.color_material != "NONE":
        face = settings.color_material_face.lower()
        tracking = ColorMaterial(settings.color_material.lower(), face)
    return MappedMaterial(
        replace(surface, front=_typed(settings), color_material=tracking),
        settings.color_attribute if tracking or not settings.use_lighting else None,
        uv_map=auto.uv_map,
        image_node=auto.image_node,
    )


def _typed(settings: Any) -> Material:
    return Material(**{name: getattr(settings, name) for name in SIDE_FIELDS})


def auto_material(material: Any) -> MappedMaterial:
    tree = compat.node_tree(material)
    shader = ShaderReader(tree)
    if not shader.lobes:
        if tree is not None:
            shader.notes.append("No shader could be read, so the viewport display settings count")
        shader.lobes = _viewport_lobes(material)
    transparency = sum(lobe.weight for lobe in shader.lobes if lobe.kind == "transparent")
    alpha = max(1 - transparency, 0.0)
    diffuse, emission = (shader.total(kind) / (alpha or 1) for kind in ("diffuse", "emission"))

    # GL has one texture and one vertex colour. They go to the diffuse colour if there is any.
    kind = "diffuse" if diffuse.any() or not emission.any() else "emission"
    paints = [lobe.paint for lobe in shader.lobes if lobe.kind == kind]
    image = next((paint for paint in paints if paint.image_node), Paint())
    painted = next((paint for paint in paints if paint.attribute is not None), Paint())
    if kind == "diffuse" and any(_varies(l.paint) for l in shader.lobes if l.kind == "emission"):
        shader.notes.append("An image or attribute on the emission is ignored")
        steady = (l for l in shader.lobes if l.kind == "emission" and not _varies(l.paint))
        emission = sum((l.weight * l.paint.color for l in steady), np.zeros(3)) / (alpha or 1)
    tint = (*srgb.encode(diffuse if kind == "diffuse" else emission), alpha)
    if painted.unlinked is not None:
        diffuse = diffuse * painted.unlinked
        emission = emission * (painted.unlinked if kind == "emission" else 1)

    specular, shininess = _highlight(shader, diffuse, alpha or 1)
    color = (*srgb.encode(diffuse), alpha)
    front = Material(color, color, (*specular, 1), (*srgb.encode(emission), 1), shininess)
    tracking = ColorMaterial("ambient_and_diffuse" if kind == "diffuse" else "emission")
    surface = Surface(
        material.name,
        front,
        color_material=None if painted.attribute is None else tracking,
        texture=image.image_node and _texture(image.image_node, shader.image_alpha),
        cull_back=material.use_backface_culling,
    )
    notes = tuple(dict.fromkeys(shader.notes))
    source = image.image_node and image.image_node.image.original
    return MappedMaterial(
        surface, painted.attribute, tint, image.uv_map, image.image_node, notes, source
    )


def _varies(paint: Paint) -> bool:
    return paint.image_node is not None or paint.attribute is not None


def _viewport_lobes(material: Any) -> list[Lobe]:
    *rgb, alpha = material.diffuse_color
    facing = (
        DIELECTRIC_REFLECTANCE * material.specular_intensity * np.array(material.specular_color)
    )
    tint = facing + material.metallic * (rgb - facing)
    return [
        Lobe("diffuse", alpha, Paint(np.array(rgb))),
        Lobe("glossy", alpha, Paint(tint), material.roughness),
        Lobe("transparent", 1 - alpha, Paint()),
    ]


def _highlight(shader: ShaderReader, diffuse: Doubles, alpha: float) -> tuple[Doubles, float]:
    """The specular colour and the shininess."""
    glossy = [lobe for lobe in shader.lobes if lobe.kind == "glossy"]
    if not glossy:
        return np.zeros(3), 0.0
    roughness = max(glossy, key=lambda lobe: lobe.weight * lobe.paint.color.max()).roughness
    shininess = min(max(2 / max(roughness, 0.01) ** 4 - 2, 0), MAX_EXPONENT)
    peak = shader.total("glossy") / alpha * (shininess + 2) / 8
    # GL adds display values, so the colour is what the highlight adds to the diffuse one.
    return np.minimum(srgb.encode(diffuse + peak) - srgb.encode(diffuse), 1), shininess


def _texture(node: Any, use_alpha: bool) -> Texture:
    image = node.image.original
    wraps: dict[str, Any] = {"REPEAT": "repeat", "MIRROR": "mirror"}
    return Texture(
        image.name_full,
        lambda: display_pixels(image),
        node.interpolation == "Closest",
        wraps.get(node.extension, "clamp"),
        use_alpha,
    )


def display_pixels(image: Any) -> Floats:
    width, height = image.size
    if not width * height or image.channels != 4:  # its file is missing
        return np.ones((1, 1, 4), np.float32)
    pixels = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    is_linear = image.is_float or image.colorspace_settings.is_data
    return srgb.encode_rgba(pixels) if is_linear else pixels
