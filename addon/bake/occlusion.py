"""Shadows and ambient occlusion for a bake: brings Blender's data to the core's arithmetic."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...core import Mesh, Scene
from ...core.meshes.shader import Shader
from ...core.meshes.shadows import flaws
from ...core.meshes.shadows.lamps import Emitter, Lamps
from ...core.meshes.shadows.level import Level, Occlusion
from ...core.meshes.shadows.obstacles import Obstacles
from ...core.meshes.shadows.rays import Tracer
from ...core.meshes.shadows.shading import Shadows
from ...core.meshes.shadows.work import Work, within
from ...core.state import Face
from ...core.validation import Ints
from ..jobs.report import Report
from ..mapping.lights import Linking
from ..mapping.scene import SceneReader
from .casters import Casters, read_casters
from .options import BakeOptions

MESHES_PER_STEP = 256


def casts_rays(scene: Scene, occlusion: bool) -> bool:
    """Whether one mesh's light can depend on other meshes."""
    return occlusion or any(light.casts_shadows for light in scene.lights)


@dataclass(frozen=True)
class Side:
    """The shadows on one side of the meshes."""

    shadows: Shadows
    spots: dict[Mesh, Ints]  # of each mesh's corners


@dataclass(eq=False)
class Shadowing:
    """Casts the rays of one bake. Kept for the next, it casts only those that may have changed."""

    tracer: Tracer
    casters: Casters | None = None  # whoever keeps this resets it when a mesh or material changes
    _obstacles: tuple[Hashable, Obstacles] | None = None
    _levels: dict[Face, tuple[Hashable, Level]] = field(default_factory=dict)

    def forget(self) -> None:
        self.casters, self._obstacles, self._levels = None, None, {}

    def prepare(
        self, reader: SceneReader, scene: Scene, scale: float = 1
    ) -> Work[tuple[Casters, Obstacles, Lamps]]:
        casters = self.casters = self.casters or (yield from read_casters(reader))
        linkings = {Linking(): 0}
        emitters = [
            Emitter(
                each.radius,
                getattr(each.object.data, "type", None) == "AREA",
                linkings.setdefault(each.blockers, len(linkings)),
            )
            for each in reader.lights
        ]
        unlinked = casters.unlinked([*linkings])
        key = casters.checksum, unlinked.tobytes()
        yield
        if self._obstacles is None or self._obstacles[0] != key:
            self._obstacles, self._levels = (
                (key, Obstacles(casters.found, self.tracer, unlinked)),
                {},
            )
        return casters, self._obstacles[1], Lamps.of(scene, emitters, scale)

    def sides(
        self, reader: SceneReader, shader: Shader, options: BakeOptions, report: Report
    ) -> Work[dict[Face, Side]]:
        """For the meshes of the shader's scene. Empty if nothing can block any light."""
        meshes = shader.scene.meshes
        casters, obstacles, lamps = yield from self.prepare(reader, shader.scene, options.scale)
        for line in casters.remarks.lines:
            report.note(line.pattern, *line.names)
        if not any(each.sheets for each in casters.found):
            report.warn(
                "No mesh casts shadows or occlusion: switch on Object > Visibility > "
                "Ray Visibility > Shadow, which Blender shows with Cycles or EEVEE as the engine"
            )
            return {}
        owners = [casters.stand_in(mesh) for mesh in meshes]
        key = (yield from _checksum(meshes)), owners
        starts = np.cumsum([0, *(len(mesh.corner_vertices) for mesh in meshes)])
        occlusion = Occlusion(options.occlusion_distance, options.occlusion_samples)
        sides, size = {}, 1 / len(shader.faces)
        for done, face in enumerate(shader.faces):
            if face not in self._levels or self._levels[face][0] != key:
                work = Level.of(meshes, owners, -1 if face == "back" else 1, obstacles)
                self._levels[face] = key, (yield from within(work, done * size, 0.3 * size))
            level = self._levels[face][1]
            work = level.shadows(
                lamps, options.shadow_softness, occlusion if options.occlusion else None
            )
            shadows = yield from within(work, (done + 0.3) * size, 0.7 * size)
            shadows = shadows.weakened(options.occlusion_strength)
            spots = np.split(level.placement.of_corners, starts[1:-1])
            sides[face] = Side(shadows, dict(zip(meshes, spots, strict=True)))
            yield from _tell_flaws(shader, level, shadows, starts[:-1], report)
            if face == "front":
                for index in (yield from level.shut_in(lamps)):
                    report.warn(
                        "A mesh around {} blocks all of its light: switch off that mesh's "
                        "Ray Visibility > Shadow",
                        shader.scene.lights[index].name,
                    )
        return sides


def _tell_flaws(
    shader: Shader, level: Level, shadows: Shadows, starts: Ints, report: Report
) -> Work[None]:
    for find, text in (
        (
            flaws.leaking,
            "Light leaks under a wall that cuts through faces of {}: cut them there, or",
        ),
        (flaws.missing_shadows, "Faces of {} are too large to show their shadows:"),
    ):
        for index in (yield from find(shader, level, shadows, starts)):
            report.warn(f"{text} refine them", shader.scene.meshes[index].name, remedy="refine")


def _checksum(meshes: Sequence[Mesh]) -> Work[bytes]:
    total = hashlib.sha1()
    for count, mesh in enumerate(meshes):
        if count % MESHES_PER_STEP == 0:
            yield
        for each in (
            mesh.matrix,
            mesh.positions,
            mesh.normals,
            mesh.corner_vertices,
            mesh.face_starts,
        ):
            total.update(np.ascontiguousarray(each))
    return total.digest()
