"""Reduces a shader node tree to a weighted list of the few lobes that GL can imitate."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ...core.validation import Doubles

MOST_VISITS = 500  # shared branches could otherwise be walked exponentially often

Groups = tuple[Any, ...]  # the group nodes that lead to the tree being read


@dataclass(frozen=True, eq=False)
class Paint:
    """A linear colour, times an image and a colour attribute where it has them."""

    color: Doubles = field(default_factory=lambda: np.ones(3))
    image_node: Any = None
    uv_map: str = ""
    attribute: str | None = None  # "" is the mesh's default one
    unlinked: Doubles | None = None  # the socket's own colour, for a mesh without the attribute


class Lobe(NamedTuple):
    kind: Literal["diffuse", "glossy", "emission", "transparent"]
    weight: float
    paint: Paint
    roughness: float = 1.0


class Source(NamedTuple):
    """What feeds an input: a node's output, or with no node the input that holds the value."""

    node: Any
    socket: Any
    groups: Groups


class ShaderReader:
    def __init__(self, tree: Any) -> None:
        self.notes: list[str] = []
        self.image_alpha = False  # whether an image's alpha decides what is transparent
        self._visits = 0
        output = tree.get_output_node("EEVEE") or tree.get_output_node("CYCLES") if tree else None
        self.lobes = list(self._lobes(_input(output, "Surface"), (), 1.0)) if output else []

    def total(self, kind: str) -> Doubles:
        colors = (lobe.weight * lobe.paint.color for lobe in self.lobes if lobe.kind == kind)
        return sum(colors, np.zeros(3))

    def _follow(self, socket: Any, groups: Groups) -> Source:
        """Go back through reroutes, muted nodes and groups."""
        while True:
            self._visits += 1
            links = (link for link in socket.links if link.is_valid and not link.is_muted)
            link = next(links, None) if socket.is_linked and self._visits < MOST_VISITS else None
            if link is None:
                return Source(None, socket, groups)
            node, output, inner = link.from_node, link.from_socket, groups
            if node.mute:
                passes = (each for each in node.internal_links if each.to_socket == output)
                before = next((each.from_socket for each in passes), None)
            elif node.type == "REROUTE":
                before = node.inputs[0]
            elif node.type == "GROUP" and node.node_tree:
                ends = (n for n in node.node_tree.nodes if n.type == "GROUP_OUTPUT")
                end = next((n for n in ends if n.is_active_output), None)
                before, inner = end and _input(end, output.identifier), (*groups, node)
            elif node.type == "GROUP_INPUT" and groups:
                before, inner = _input(groups[-1], output.identifier), groups[:-1]
            else:
                return Source(node, output, groups)
            if before is None:
                return Source(None, socket, groups)
            socket, groups = before, inner

    def _lobes(self, socket: Any, groups: Groups, weight: float) -> Iterator[Lobe]:
        node, output, inner = self._follow(socket, groups)
        if node is None or weight == 0:
            return
        if output.type != "SHADER":  # a colour wired straight in glows
            yield Lobe("emission", weight, self._paint(socket, groups))
            return

        def paint(name: str) -> Paint:
            return self._paint(_input(node, name), inner)

        def number(name: str) -> float:
            return self._number(_input(node, name), inner)

        match node.type:
            case "MIX_SHADER":
                factor = _fraction(self._number(node.inputs[0], inner))
                yield from self._lobes(node.inputs[1], inner, weight * (1 - factor))
                yield from self._lobes(node.inputs[2], inner, weight * factor)
            case "ADD_SHADER":
                for each in node.inputs:
                    yield from self._lobes(each, inner, weight)
            case "BSDF_DIFFUSE":
                yield Lobe("diffuse", weight, paint("Color"))
            case "BSDF_GLOSSY" | "BSDF_ANISOTROPIC":
                yield Lobe("glossy", weight, paint("Color"), number("Roughness"))
            case "EMISSION" | "BACKGROUND":
                yield Lobe("emission", weight * number("Strength"), paint("Color"))
            case "BSDF_TRANSPARENT":
                yield Lobe("transparent", weight, Paint())
            case "BSDF_PRINCIPLED":
                alpha, metallic = _fraction(number("Alpha")), _fraction(number("Metallic"))
                base, ior = paint("Base Color"), max(number("IOR"), 1e-3)
                facing = ((ior - 1) / (ior + 1)) ** 2 * 2 * number("Specular IOR Level")
                tint = (1 - metallic) * facing * paint(
                    "Specular Tint"
                ).color + metallic * base.color
                yield Lobe("transparent", weight * (1 - alpha), Paint())
                # A metal keeps its diffuse colour: GL has no surroundings for it to mirror.
                yield Lobe("diffuse", weight * alpha, base)
                yield Lobe("glossy", weight * alpha, Paint(tint), number("Roughness"))
                if strength := number("Emission Strength"):
                    yield Lobe("emission", weight * alpha * strength, paint("Emission Color"))
                for name in ("Transmission Weight", "Coat Weight", "Sheen Weight"):
                    if number(name):
                        self.notes.append(f"GL has no {name.split()[0].lower()}")
                if _input(node, "Normal").is_linked:
                    self.notes.append("GL has no normal or bump maps")
            case _:
                self.notes.append(f"GL has nothing like the {node.bl_label} node")
                if _input(node, "Color"):
                    yield Lobe("diffuse", weight, paint("Color"))

    def _paint(self, socket: Any, groups: Groups) -> Paint:
        node, source, inner = self._follow(socket, groups)
        own = _color_of(socket)
        if node is None or node.type in ("RGB", "VALUE"):
            return Paint(_color_of(source))
        if node.type == "TEX_IMAGE" and node.image and source.identifier == "Color":
            return Paint(image_node=node, uv_map=self._uv_map(node, inner))
        if node.type in ("VERTEX_COLOR", "ATTRIBUTE") and source.identifier == "Color":
            name = node.layer_name if node.type == "VERTEX_COLOR" else node.attribute_name
            return Paint(attribute=name, unlinked=own)
        if (mixed := self._mixed(node, inner)) is not None:
            return mixed
        self._cannot_map(node, socket)
        return Paint(own)

    def _mixed(self, node: Any, groups: Groups) -> Paint | None:
        """A Mix Color node that multiplies, or that blends two plain colours."""
        names = {
            "MIX": ("Factor_Float", "A_Color", "B_Color"),
            "MIX_RGB": ("Fac", "Color1", "Color2"),
        }
        if node.type not in names or getattr(node, "data_type", "RGBA") != "RGBA":
            return None
        sockets = [_input(node, name) for name in names[node.type]]
        factor = _fraction(self._number(sockets[0], groups))
        a, b = self._paint(sockets[1], groups), self._paint(sockets[2], groups)
        plain = not any(each.image_node or each.attribute is not None for each in (a, b))
        if factor == 0 or (node.blend_type == "MIX" and factor == 1):
            return b if factor else a
        if node.blend_type == "MIX" and plain:
            return Paint(a.color + factor * (b.color - a.color))
        if node.blend_type == "MULTIPLY" and (plain or factor == 1):
            attribute = b.attribute if a.attribute is None else a.attribute
            color = a.color * (1 + factor * (b.color - 1))
            return replace(
                a if a.image_node else b, color=color, attribute=attribute, unlinked=None
            )
        return None

    def _number(self, socket: Any, groups: Groups) -> float:
        node, source, inner = self._follow(socket, groups)
        if node is None or node.type in ("RGB", "VALUE"):
            return float(_color_of(source).mean())
        if node.type == "LIGHT_PATH":
            return float(source.identifier == "Is Camera Ray")
        if node.type in ("TEX_IMAGE", "VERTEX_COLOR") and source.identifier == "Alpha":
            self.image_alpha |= node.type == "TEX_IMAGE"
            return 1.0
        if node.type == "MATH" and node.operation == "MULTIPLY":
            return self._number(node.inputs[0], inner) * self._number(node.inputs[1], inner)
        self._cannot_map(node, socket)
        return float(_color_of(socket).mean())

    def _uv_map(self, image_node: Any, groups: Groups) -> str:
        node, source, _ = self._follow(_input(image_node, "Vector"), groups)
        if node is not None and source.identifier != "UV":
            self.notes.append(
                f"The image is laid out by plain UVs, not by the {node.bl_label} node"
            )
        return getattr(node, "uv_map", "")

    def _cannot_map(self, node: Any, socket: Any) -> None:
        self.notes.append(f"The {node.bl_label} node on {socket.name} is ignored")


def _input(node: Any, identifier: str) -> Any:
    return next((socket for socket in node.inputs if socket.identifier == identifier), None)


def _color_of(socket: Any) -> Doubles:
    value = getattr(socket, "default_value", 1.0)
    values = np.ravel(1.0 if isinstance(value, str) else value)
    return np.resize(values.astype(np.float64), 3)


def _fraction(value: float) -> float:
    return min(max(value, 0.0), 1.0)
