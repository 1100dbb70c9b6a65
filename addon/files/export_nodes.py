"""The node tree of an exported material. It adds no colour, since the bake has it already.

[Image Texture] ───┬─ [Multiply] ── Base Color ─┬─ [Principled BSDF]
[Color Attribute] ─┴─ [Multiply] ── Alpha ──────┘
"""

from __future__ import annotations

from typing import Any

import bpy

from .. import compat
from ..mapping.materials import MappedMaterial


def export_material(mapped: MappedMaterial, image: Any, attribute: str | None) -> Any:
    """Only glTF's exporter wants the `attribute`; it would hide the image from the others."""
    material = bpy.data.materials.new(mapped.surface.name)
    material.use_backface_culling = mapped.surface.cull_back
    material.diffuse_color = (1, 1, 1, 1)
    tree = compat.ensure_node_tree(material)
    principled = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    inputs = {socket.identifier: socket for socket in principled.inputs}
    inputs["Base Color"].default_value = (1, 1, 1, 1)
    inputs["Roughness"].default_value = 1

    colors, alphas = [], []
    if image and mapped.surface.texture:
        node = _image_node(tree, mapped, image)
        colors.append(node.outputs[0])
        alphas += node.outputs[1:2] if mapped.surface.texture.use_alpha else []
    if attribute is None:
        inputs["Specular IOR Level"].default_value = 0
        inputs["Alpha"].default_value = min(max(mapped.surface.front.diffuse[3], 0), 1)
    else:
        node = tree.nodes.new("ShaderNodeVertexColor")
        node.layer_name = attribute
        colors.append(node.outputs[0])
        alphas.append(node.outputs[1])
    for factors, name in ((colors, "Base Color"), (alphas, "Alpha")):
        if factors:
            tree.links.new(_product(tree, factors), inputs[name])
    return material


def _image_node(tree: Any, mapped: MappedMaterial, image: Any) -> Any:
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = image
    node.interpolation = mapped.image_node.interpolation
    node.extension = mapped.image_node.extension
    if mapped.uv_map:
        uv = tree.nodes.new("ShaderNodeUVMap")
        uv.uv_map = mapped.uv_map
        tree.links.new(uv.outputs[0], node.inputs[0])
    return node


def _product(tree: Any, factors: list[Any]) -> Any:
    if len(factors) == 1:
        return factors[0]
    kind = factors[0].type
    if kind == "RGBA":
        node = tree.nodes.new("ShaderNodeMix")
        node.data_type, node.blend_type = "RGBA", "MULTIPLY"
        node.inputs[0].default_value = 1
    else:
        node = tree.nodes.new("ShaderNodeMath")
        node.operation = "MULTIPLY"
    for factor, socket in zip(factors, (s for s in node.inputs if s.type == kind), strict=False):
        tree.links.new(factor, socket)
    return next(socket for socket in node.outputs if socket.type == kind)
