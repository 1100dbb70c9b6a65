"""The computing half of a bake. It changes nothing in Blender."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core import Material, Mesh, Scene, Surface, srgb
from ...core.lighting.shade import Output
from ...core.meshes.interpolation import coarse_meshes
from ...core.meshes.samples import Points, Samples, batches, sample
from ...core.meshes.shader import UNBLOCKED, Blocked, Shader, received
from ...core.state import WHITE, Face, Light
from ...core.validation import Floats, Ints
from ..jobs.report import Report, UserError
from ..jobs.steps import Steps, part
from ..mapping.scene import SceneReader
from . import advice
from .occlusion import Occluders, casts_rays
from .options import BACK, BACK_INDEX, BACK_SPECULAR, FRONT, INDEX, SPECULAR, BakeOptions

QUICK_LOOK = 512  # points to try before all others, when asking whether a light reaches any


@dataclass(eq=False)
class Layer:
    """One result for each point of a batch: (S, 4) display colours, or (S,) colour indexes."""

    values: Floats
    is_primary: bool

    @cached_property
    def linear(self) -> Floats:
        return srgb.decode_rgba(self.values)


@dataclass(eq=False, slots=True)
class Lit:
    """One mesh's share of a batch."""

    mesh: Mesh
    layers: dict[str, Layer]  # by the attribute's name
    shown_points: Ints  # (C,)


def layer_names(scene: Scene, options: BakeOptions) -> list[str]:
    """The attributes that a bake of this scene writes."""
    return [options.attribute + suffix for side in _sides(scene).values() for suffix in side]


def _sides(scene: Scene) -> dict[Face, dict[str, Output | None]]:
    """For each side that is lit, what goes into the attribute of each suffix. None: the index."""
    suffixes: dict[Face, tuple[str, str, str]] = {"front": (FRONT, SPECULAR, INDEX)}
    if scene.model.two_side:
        suffixes["back"] = (BACK, BACK_SPECULAR, BACK_INDEX)
    sides: dict[Face, dict[str, Output | None]] = {}
    for face, (primary, secondary, index) in suffixes.items():
        sides[face] = {primary: "primary"}
        if scene.index_bits:
            sides[face][index] = None
        elif scene.model.separate_specular:
            sides[face][secondary] = "secondary"
    return sides


def light_meshes(
    reader: SceneReader, meshes: Sequence[Mesh], options: BakeOptions, report: Report
) -> Steps[list[Lit]]:
    """The result for each of `meshes`, in their order."""
    scene = reader.scene(meshes)
    reader.tell(report)
    shader = Shader(scene)
    if scene.index_bits:
        _check_color_map(shader, report)
    blocks = casts_rays(scene, options.occlusion)
    occluders = Occluders(reader.depsgraph, scene.view, options) if blocks else None
    unused = set(range(len(scene.lights)))
    results: dict[Mesh, Lit] = {}
    total, done = sum(len(mesh.corner_vertices) for mesh in meshes), 0
    for batch in batches(scene.meshes):
        samples = sample(batch, scene.view)
        size = len(samples.corner_points)
        steps = _light_batch(shader, samples, options, occluders)
        computed = yield from part(steps, done / total, size / total)
        done += size
        for mesh, corners in zip(batch, samples.corner_ranges, strict=True):
            results[mesh] = Lit(mesh, computed, samples.shown_points[corners])
        unused -= {
            index
            for index in unused.intersection(shader.light_indices(samples.joined))
            if _reaches(shader.eye_lights[index], samples.points, scene)
        }
        for mesh in coarse_meshes(shader, samples):
            report.warn("Faces of {} are too large to show their light: refine them", mesh.name)
    for index in sorted(unused) if meshes and reader.settings.use_lighting else ():
        report.warn("No vertex gets light from {}", scene.lights[index].name)
    found = [results[mesh] for mesh in scene.meshes]
    advice.on_bake(
        scene,
        [(lit.layers[options.attribute].values, lit.shown_points) for lit in found],
        options,
        report,
    )
    return found


def _light_batch(
    shader: Shader, samples: Samples, options: BakeOptions, occluders: Occluders | None
) -> Steps[dict[str, Layer]]:
    scene, lights, points = shader.scene, shader.lights_of(samples.joined), samples.points
    if options.light_only:
        points = replace(points, surfaces=[_whitened(surface) for surface in points.surfaces])
    sides, computed = _sides(scene), {}
    for done, (face, outputs) in enumerate(sides.items()):
        yield done / len(sides)
        blocked: Blocked = UNBLOCKED
        if occluders:
            steps = occluders.blocked(samples, face, lights, shader.casting(samples.joined))
            blocked = yield from part(steps, done / len(sides), 1 / len(sides))
        for suffix, output in outputs.items():
            if output is None:
                values = shader.indexes(points, lights, face, blocked)
            else:
                values = shader.colors(points, lights, face, output, blocked, options.scale == 1)
                if scene.light_space == "linear":
                    values = srgb.encode_rgba(values)
                if options.scale != 1:
                    values = (values * np.array([options.scale] * 3 + [1], np.float32)).clip(0, 1)
            computed[options.attribute + suffix] = Layer(values, output == "primary")
    return computed


def _whitened(surface: Surface) -> Surface:
    def white(material: Material) -> Material:
        return replace(material, ambient=WHITE, diffuse=(1, 1, 1, material.diffuse[3]))

    back = surface.back and white(surface.back)
    return replace(surface, front=white(surface.front), back=back, color_material=None)


def _reaches(light: Light, points: Points, scene: Scene) -> bool:
    only_ambient = not any((*light.diffuse[:3], *light.specular[:3]))
    return only_ambient or any(
        received(points.positions[::step], side * points.normals[::step], light).any()
        for step in (max(len(points.positions) // QUICK_LOOK, 1), 1)
        for side in ((1, -1) if scene.model.two_side else (1,))
    )


def _check_color_map(shader: Shader, report: Report) -> None:
    owners: dict[Material, str] = {}
    for mesh in shader.scene.meshes:
        for surface in mesh.surfaces:
            owners[surface.front] = surface.name
            if shader.scene.model.two_side:
                owners[surface.material("back")] = surface.name
    highest, holder = -np.inf, ""
    for material, name in sorted(owners.items(), key=lambda each: tuple(each[0].color_indexes)):
        low, middle, high = material.color_indexes
        if not low <= middle <= high:
            raise UserError(
                f"Material '{name}': color_indexes must not fall: {(low, middle, high)}"
            )
        if low <= highest:
            report.warn("The colour ramps of {} overlap: use Share Out Indexes", holder, name)
        highest, holder = max((highest, holder), (high, name))
