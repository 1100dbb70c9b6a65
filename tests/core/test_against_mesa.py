from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gl_lighting.core import ColorMaterial, Light, LightModel, provoking_vertices, shade
from gl_lighting.core.lighting.blocks import BLOCK_SIZE
from gl_lighting.core.meshes.primitives import PRIMITIVES, assemble
from support import mesa, states

TOLERANCE = 1e-4


def assert_agree(ours, real, clear=slice(None)):
    assert ((real[:, :3] > 0.02) & (real[:, :3] < 0.98)).mean() > 0.5, "the case proves little"
    assert_allclose(ours[clear], real[clear], atol=TOLERANCE, rtol=0)


@pytest.mark.parametrize("separate_specular", [False, True])
@pytest.mark.parametrize("local_viewer", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_random_states(GL, seed, local_viewer, separate_specular):
    rng = np.random.default_rng(seed)
    positions, normals = states.vertices(rng, BLOCK_SIZE + 99 if seed == 0 else 3000)
    lights, material = states.lights(rng, 8), states.material(rng)
    model = states.model(rng, local_viewer=local_viewer, separate_specular=separate_specular)
    mesa.set_state(GL, lights, material, model)
    assert_agree(
        shade(positions, normals, lights, material, model),
        mesa.point_colors(GL, positions, normals),
        states.off_the_edges(positions, normals, lights),
    )


def test_the_secondary_colour_is_what_the_primary_lacks(GL, rng):
    positions, normals = states.vertices(rng)
    lights, material = states.lights(rng, 3), replace(states.material(rng), shininess=4)
    model = states.model(rng, separate_specular=True)
    mesa.set_state(GL, lights, material, model)
    primary = mesa.point_colors(GL, positions, normals)
    mesa.set_model(GL, replace(model, separate_specular=False))
    whole = mesa.point_colors(GL, positions, normals)
    ours = shade(positions, normals, lights, material, model, output="secondary")
    assert ours.max() > 0.1
    assert_agree(primary + ours, whole, states.off_the_edges(positions, normals, lights))


@pytest.mark.parametrize("two_side", [False, True])
@pytest.mark.parametrize("tracked_face", ["front", "back", "front_and_back"])
def test_both_sides_of_triangles(GL, rng, two_side, tracked_face):
    positions, normals = states.vertices(rng)
    lights, model = states.lights(rng, 3), states.model(rng, two_side=two_side)
    front, back = states.material(rng), states.material(rng)
    colors, tracking = rng.uniform(0.2, 0.8, (3000, 4)), ColorMaterial("diffuse", tracked_face)
    mesa.set_state(GL, lights, front, model)
    mesa.set_material(GL, GL.GL_BACK, back)
    mesa.set_color_material(GL, tracking)
    color_array = colors
    if tracked_face == "back":
        # Mesa contradicts itself here if the same colour comes from an array.
        colors, color_array = colors[0], None
        GL.glColor4fv(colors)
    a, b, c = positions.reshape(-1, 3, 3).transpose(1, 0, 2)
    area = np.repeat(np.cross(b - a, c - a)[:, 2], 3)
    options = {"back_material": back, "colors": colors, "color_material": tracking}
    sides = [
        shade(positions, normals, lights, front, model, face=face, **options)
        for face in ("front", "back")
    ]
    assert_agree(
        np.where(area[:, None] > 0, *sides),
        mesa.triangle_colors(GL, positions, normals, color_array),
        states.off_the_edges(positions, normals, lights) & (np.abs(area) > 0.05),
    )


@pytest.mark.parametrize(
    "mode", ["ambient_and_diffuse", "ambient", "diffuse", "specular", "emission"]
)
def test_colour_material(GL, rng, mode):
    positions, normals = states.vertices(rng)
    state = states.lights(rng, 3), states.material(rng), states.model(rng)
    colors = rng.uniform(0.1, 0.6, (3000, 4))
    mesa.set_state(GL, *state)
    mesa.set_color_material(GL, ColorMaterial(mode))
    assert_agree(
        shade(positions, normals, *state, colors=colors, color_material=ColorMaterial(mode)),
        mesa.point_colors(GL, positions, normals, colors),
        states.off_the_edges(positions, normals, state[0]),
    )


def test_lighting_off(GL, rng):
    positions, normals = states.vertices(rng)
    colors = rng.uniform(-0.2, 1.2, (3000, 4))
    ours = shade(positions, normals, [Light()], states.material(rng), colors=colors, lighting=False)
    assert_agree(ours, mesa.point_colors(GL, positions, normals, colors))


@pytest.mark.parametrize("normal_mode", ["none", "normalize", "rescale"])
@pytest.mark.parametrize("scale", [(1.6, 1.6, 1.6), (1.2, 2.0, 1.5), (-1.3, 1.1, 1.8)])
def test_normal_matrix(GL, rng, normal_mode, scale):
    positions, normals = states.vertices(rng)
    modelview = np.identity(4)
    modelview[:3, :3] = np.linalg.qr(rng.normal(size=(3, 3)))[0] * scale
    modelview[:3, 3] = (0.3, -1, -2)
    lights = [states.light(rng, "directional"), states.light(rng, "point")]
    state = lights, replace(states.material(rng), shininess=3), states.model(rng)
    mesa.set_state(GL, *state)
    mesa.load_matrix(GL, GL.GL_MODELVIEW, modelview)
    if normal_mode != "none":
        GL.glEnable(GL.GL_NORMALIZE if normal_mode == "normalize" else GL.GL_RESCALE_NORMAL)
    moved = positions @ modelview[:3, :3].T + modelview[:3, 3]
    assert_agree(
        shade(positions, normals, *state, modelview=modelview, normal_mode=normal_mode),
        mesa.point_colors(GL, positions, normals),
        states.off_the_edges(moved, normals @ np.linalg.inv(modelview[:3, :3]), lights),
    )


def test_several_materials(GL, rng):
    positions, normals = states.vertices(rng)
    lights, model = states.lights(rng, 3), states.model(rng)
    materials, which = [states.material(rng) for _ in range(4)], rng.integers(0, 4, 3000)
    real = np.empty((3000, 4))
    for index, material in enumerate(materials):
        mesa.set_state(GL, lights, material, model)
        real[which == index] = mesa.point_colors(GL, positions, normals)[which == index]
    ours = shade(positions, normals, lights, materials, model, material_indices=which)
    assert_agree(ours, real, states.off_the_edges(positions, normals, lights))


def test_more_lights_than_gl_has_add_up(GL, rng):
    positions, normals = states.vertices(rng)
    lights = [replace(each, diffuse=np.divide(each.diffuse, 3)) for each in states.lights(rng, 24)]
    material = replace(states.material(rng), emission=(0, 0, 0, 1))
    model = LightModel(ambient=(0, 0, 0, 1))
    real = 0
    for first in (0, 8, 16):
        mesa.set_state(GL, lights[first : first + 8], material, model)
        real = real + mesa.point_colors(GL, positions, normals)[:, :3]
    ours = shade(positions, normals, lights, material, model)[:, :3]
    assert_agree(ours, real.clip(0, 1), states.off_the_edges(positions, normals, lights))


def test_close_to_a_light_and_at_grazing_angles(GL, rng):
    place = np.array([30.0, -20.0, -50.0])
    away = states.unit_vectors(rng, 3000)
    positions = (place + away * 10 ** rng.uniform(-3, 0, (3000, 1))).astype(np.float32)
    sideways = np.cross(away, states.unit_vectors(rng, 3000))
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    normals = sideways - away * 10 ** rng.uniform(-3, -1, (3000, 1))
    lights = [replace(states.light(rng, "point"), position=(*place, 1))]
    state = lights, states.material(rng), states.model(rng, local_viewer=True)
    mesa.set_state(GL, *state)
    assert_agree(
        shade(positions, normals, *state),
        mesa.point_colors(GL, positions, normals),
        states.off_the_edges(positions, normals, lights),
    )


@pytest.mark.parametrize("cutoff", [180, 90, 40])
def test_a_vertex_at_the_light_and_one_at_the_eye(GL, rng, cutoff):
    light = Light((0.3, 0.4, 0.5, 1), position=(1, 2, 3, 1), spot_cutoff=cutoff, spot_exponent=2)
    state = [light], states.material(rng), states.model(rng, local_viewer=True)
    positions, normals = [(1, 2, 3), (0, 0, 0), (1, 1, 1)], [(0, 0, 1), (0, 0.6, 0.8), (0, 0, 0)]
    mesa.set_state(GL, *state)
    assert_agree(shade(positions, normals, *state), mesa.point_colors(GL, positions, normals))


@pytest.mark.parametrize("primitive", PRIMITIVES[4:])
def test_flat_shading_takes_the_provoking_vertex(GL, primitive):
    count = 8
    turn = np.arange(count) * 2 * np.pi / count
    outline = np.stack([np.cos(turn), np.sin(turn)], axis=1)
    ladder = np.array([(at // 2 / 2 - 0.8, 0.5 - at % 2) for at in range(count)])
    flat = ladder if "strip" in primitive else outline * 0.9
    colors = np.array([((at + 1) * 20 / 255, 0, 0, 1) for at in range(count)])
    GL.glShadeModel(GL.GL_FLAT)
    GL.glEnable(GL.GL_CULL_FACE)  # so that a wrong winding shows too
    GL.glViewport(0, 0, mesa.SIZE, mesa.SIZE)
    GL.glClear(GL.GL_COLOR_BUFFER_BIT)
    mesa.draw(GL, PRIMITIVES.index(primitive), np.pad(flat, ((0, 0), (0, 1))), None, colors)
    picture = mesa.pixels(GL)[::-1]
    faces = flat[assemble(primitive, count)]
    x, y = ((faces.mean(axis=1) + 1) * mesa.SIZE / 2).astype(int).T
    assert (picture[y, x, 0] // 20 - 1).tolist() == provoking_vertices(primitive, count).tolist()
    first, second = faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 1]
    assert (first[:, 0] * second[:, 1] > first[:, 1] * second[:, 0]).all()
