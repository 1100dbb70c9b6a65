"""Draws a Scene into a framebuffer that holds GL's numbers: 8 bits, or floats if linear."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import gpu
import numpy as np
from bpy.types import Depsgraph
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from ...core import Mesh, Scene, Surface, srgb
from ...core.meshes.shader import Shader, used_surfaces
from ...core.meshes.vertex_arrays import back_to_front, is_translucent
from ...core.scene import Texture
from ...core.transforms import IDENTITY, normal_matrices
from ...core.validation import Doubles, Floats
from .. import compat
from ..jobs.report import UserError
from ..mapping import camera
from ..mapping.scene import SceneReader
from ..settings import settings_of
from . import gpu_types, programs, uniforms
from .geometry import Geometry, GeometryCache

ANTIALIASING = 3  # samples along each side of a pixel
COLOR_MAP_WIDTH = 256


class Part(NamedTuple):
    mesh: Mesh
    surface: Surface
    batch: Any
    translucent: bool
    unbaked: bool


class Renderer:
    def __init__(self) -> None:
        self._cache = GeometryCache()
        self._textures: dict[tuple[Texture, bool], Any] = {}
        self._targets: tuple[Any, Any] | None = None
        self._target_kind: object = None
        self._geometries: list[Geometry] = []
        self._color_map: Floats | None = None
        self._baked = self._antialias = self._transparent = False
        self._to_eye: Doubles = IDENTITY  # from the space of the camera or the viewport
        self.scene = Scene()

    def update(self, depsgraph: Depsgraph, viewport: Any = None) -> None:
        """Read the scene. Of the meshes, only those that have changed are read."""
        self._cache.forget_changed(depsgraph)
        self._baked = settings_of(depsgraph.scene_eval).render.source == "BAKED"
        # No shadows are drawn, so lights that are balanced for them would wash rooms white.
        reader = SceneReader(depsgraph, for_drawing=True, balanced=not self._baked, shadows=False)
        found = list(self._cache.instances(reader, viewport))
        self.scene = reader.scene([mesh for mesh, _ in found])
        # An Eye that is the camera's child rides along with any view.
        eye, lens, self._to_eye = reader.settings.eye, depsgraph.scene_eval.camera, IDENTITY
        if eye and lens and eye.original.parent == lens.original:
            self._to_eye = self.scene.view @ np.linalg.inv(camera.view_matrix(lens, depsgraph))
        self._geometries = [geometry for _, geometry in found]
        self._antialias = reader.settings.render.antialias
        self._transparent = depsgraph.scene_eval.render.film_transparent
        try:
            indexed = self.scene.index_bits and not self._baked
            self._color_map = Shader(self.scene).color_map if indexed else None
        except ValueError as error:
            raise UserError(str(error)) from None
        # The depsgraph says that some image has changed, but not which.
        used = {t for each in used_surfaces(self.scene.meshes) for t in (each.texture, each.glow)}
        kept = set() if depsgraph.id_type_updated("IMAGE") else used
        self._textures = {key: value for key, value in self._textures.items() if key[0] in kept}

    @property
    def _is_linear(self) -> bool:
        return self.scene.light_space == "linear"

    def picture(self, view: Doubles, projection: Doubles, size: tuple[int, int]) -> Floats:
        """(height, width, 4) linear colours, premultiplied, as a render result holds them."""
        with self._drawn(view, projection, size) as (framebuffer, samples):
            width, height = size[0] * samples, size[1] * samples
            buffer = framebuffer.read_color(
                0, 0, width, height, 4, 0, "FLOAT" if self._is_linear else "UBYTE"
            )
        buffer.dimensions = width * height * 4
        grid = np.asarray(buffer).reshape(size[1], samples, size[0], samples, 4)
        mean = grid.mean(axis=(1, 3), dtype=np.float32) / (1 if self._is_linear else 255)
        colors, alpha = mean[..., :3] / mean[..., 3:].clip(1e-6), mean[..., 3:]
        linear = compat.to_working(colors if self._is_linear else srgb.decode(colors))
        return np.concatenate([linear * alpha, alpha], 2)

    def present(self, view: Doubles, projection: Doubles, size: tuple[int, int]) -> None:
        """Draw into the viewport's framebuffer, with depth for its overlays."""
        with self._drawn(view, projection, size) as (_, samples):
            color, depth = self._targets or (None, None)
        shader, writes_depth = programs.present()
        shader.bind()
        shader.uniform_sampler("picture", color)
        if writes_depth:
            shader.uniform_sampler("depths", depth)
        to_working = compat.to_working(np.identity(4)).T
        shader.uniform_float("to_working", Matrix(to_working.tolist()))
        shader.uniform_int("samples", samples)
        shader.uniform_int("is_linear", int(self._is_linear))
        gpu.state.depth_test_set("ALWAYS")
        gpu.state.depth_mask_set(writes_depth)
        batch_for_shader(shader, "TRIS", {"corner": [(0, 0), (2, 0), (0, 2)]}).draw(shader)
        _reset_state()

    @contextmanager
    def _drawn(
        self, view: Doubles, projection: Doubles, size: tuple[int, int]
    ) -> Iterator[tuple[Any, int]]:
        fitting = gpu.capabilities.max_texture_size_get() // max(size)
        if not fitting:
            raise UserError(f"The GPU cannot draw {size[0]} by {size[1]} pixels")
        samples = min(ANTIALIASING, fitting) if self._antialias else 1
        size = size[0] * samples, size[1] * samples
        if self._targets is None or self._target_kind != (size, self._is_linear):
            self._target_kind = size, self._is_linear
            self._targets = (
                gpu_types.GPUTexture(size, format="RGBA16F" if self._is_linear else "RGBA8"),
                gpu_types.GPUTexture(size, format="DEPTH_COMPONENT32F"),
            )
        color, depth = self._targets
        framebuffer: Any = gpu_types.GPUFrameBuffer(color_slots=color, depth_slot=depth)
        with framebuffer.bind():
            gpu.state.depth_mask_set(True)
            gpu.state.depth_test_set("LESS_EQUAL" if self.scene.depth_test else "ALWAYS")
            background = (0, 0, 0, 0) if self._transparent else self.scene.background
            framebuffer.clear(color=background, depth=1.0)
            try:
                self._draw(self._to_eye @ view, projection @ np.linalg.inv(self._to_eye))
            finally:
                _reset_state()
            yield framebuffer, samples

    def _parts(self, view: Doubles) -> list[Part]:
        scene = self.scene
        parts = [
            Part(mesh, surface, batch, self._is_blended(surface, geometry), geometry.is_unbaked)
            for mesh, geometry in zip(scene.meshes, self._geometries, strict=True)
            for index, batch in geometry.batches.items()
            for surface in [mesh.surfaces[index]]
        ]
        blended = [part for part in parts if part.translucent]
        order = back_to_front([part.mesh.matrix for part in blended], view)
        return [part for part in parts if not part.translucent] + [blended[at] for at in order]

    def _is_blended(self, surface: Surface, geometry: Geometry) -> bool:
        faded = self._baked and geometry.has_alpha and surface.alpha_cutoff is None
        return self.scene.blend and (faded or is_translucent(surface, geometry.has_alpha))

    def _draw(self, view: Doubles, projection: Doubles) -> None:
        scene, parts = self.scene, self._parts(view)
        if not parts:
            return
        lights = scene.eye_lights(view)
        surface_block = functools.cache(uniforms.surface_block)

        @functools.cache
        def frame(enabled: tuple[int, ...] | None) -> tuple[Any, Any]:
            """The uniform block, and the table of lights if they do not fit into that."""
            chosen = lights if enabled is None else [lights[index] for index in enabled]
            is_many = len(chosen) > programs.BLOCK_LIGHTS and not self._baked
            table = uniforms.light_table(chosen) if is_many else None
            return uniforms.frame_block(scene, chosen, view, projection), table

        color_map = None
        if self._color_map is not None:
            width = min(len(self._color_map), COLOR_MAP_WIDTH)
            color_map = uniforms.texture_of(self._color_map.reshape(-1, width, 4))
        modelviews = view @ np.array([part.mesh.matrix for part in parts])
        plain, rescaled = (normal_matrices(modelviews, rescale) for rescale in (False, True))
        mirrored = (np.linalg.det(modelviews) < 0).tolist()

        for at, (mesh, surface, batch, translucent, unbaked) in enumerate(parts):
            frame_block, light_table = frame(mesh.lights)
            features = programs.Features(
                baked=self._baked,
                per_pixel=scene.per_pixel and not self._baked,
                two_sided=scene.model.two_side,
                color_index=color_map is not None,
                clipped=scene.clip_plane is not None,
                textured=surface.texture is not None and color_map is None,
                blended=translucent,
                glowing=surface.glow is not None and color_map is None,
                cut_out=surface.alpha_cutoff is not None,
                many_lights=light_table is not None,
                unbaked=unbaked,
            )
            shader = programs.lighting(features)
            shader.bind()
            shader.uniform_block("frame", frame_block)
            shader.uniform_block("surface", surface_block(surface, mesh.normal_mode == "normalize"))
            shader.uniform_float("modelview", Matrix(modelviews[at].tolist()))
            if not self._baked:
                for_normals = (plain if mesh.normal_mode == "none" else rescaled)[at]
                shader.uniform_float("normal_matrix", Matrix(for_normals.tolist()).to_4x4())
            samplers = {
                "image": self._texture(surface.texture) if features.textured else None,
                "glow": self._texture(surface.glow) if features.glowing else None,
                "color_map": color_map,
                "light_table": light_table,
            }
            for name, texture in samplers.items():
                if texture is not None:
                    shader.uniform_sampler(name, texture)
            gpu.state.front_facing_set(mirrored[at])
            gpu.state.blend_set("ALPHA" if translucent else "NONE")
            # Back faces first, so that the far side of a glass shows through the near one.
            passes = ("FRONT", "BACK") if translucent else ("NONE",)
            for culled in ("BACK",) if surface.cull_back else passes:
                gpu.state.face_culling_set(culled)
                batch.draw(shader)

    def _texture(self, texture: Any) -> Any:
        """In the linear space, texels are decoded before they are filtered, as GL_SRGB8's are."""
        if (key := (texture, self._is_linear)) not in self._textures:
            pixels = srgb.decode_rgba(texture.load()) if self._is_linear else texture.load()
            self._textures[key] = uniforms.texture_of(pixels)
        return self._textures[key]


def _reset_state() -> None:
    gpu.state.blend_set("NONE")
    gpu.state.face_culling_set("NONE")
    gpu.state.front_facing_set(False)
    gpu.state.depth_test_set("NONE")
    gpu.state.depth_mask_set(False)
