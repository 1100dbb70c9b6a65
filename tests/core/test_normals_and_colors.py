import colorsys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gl_lighting.core import Light, LightModel, Material, color_ramp, normals, shade_indexes, srgb
from gl_lighting.core import color_models as models
from gl_lighting.core.transforms import unit
from support import mesa

BLACK, WHITE = (0, 0, 0, 1), (1, 1, 1, 1)


def test_paraboloid_by_parameters_and_by_gradient():
    expected = unit(np.array([-2.0, -4, 1]))
    assert_allclose(normals.parametric_normals(lambda u, v: (u, v, u**2 + v**2), 1, 2), expected)
    assert_allclose(
        normals.implicit_normals(lambda x, y, z: z - x**2 - y**2, [(1, 2, 5)]), [expected]
    )


def test_cylinder():
    u = np.linspace(0, 6, 7)
    found = normals.parametric_normals(lambda u, v: (np.cos(u), np.sin(u), v), u, 0.5)
    assert_allclose(found, np.stack([np.cos(u), np.sin(u), 0 * u], axis=1), atol=1e-8)


def test_averaged_normal_of_a_corner():
    points = [(1, -1, 1), (1, -1, -1), (1.2, 1, 1.2), (-1, -1, 1)]
    found = normals.vertex_normals(points, [(0, 1, 2), (0, 2, 3), (0, 3, 1)])[0]
    assert_allclose(found, (0.538, -0.649, 0.538), atol=1e-3)


@pytest.mark.parametrize(
    ("weighting", "expected"), [("plain", (0, 1, 2)), ("angle", (0, 1, 1)), ("area", (0, 3, 1))]
)
def test_weightings(weighting, expected):
    # Two triangles make a unit square that faces z; one quad of area 3 faces y.
    points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 3), (1, 0, 3), (9, 9, 9)]
    found = normals.vertex_normals(
        points, [(0, 1, 2), (0, 2, 3), (0, 4, 5, 1)], weighting=weighting
    )
    assert_allclose(found[0], unit(np.array(expected, float)), atol=1e-12)
    assert_array_equal(found[-1], 0)


def test_face_normals_of_concave_and_empty_faces():
    dart = [(0, 0, 0), (1, 1, 0), (2, 0, 0), (1, 3, 0)]
    assert_allclose(normals.face_normals(dart, [(0, 1, 2, 3), (0, 0, 1)]), [(0, 0, 1), (0, 0, 0)])
    assert normals.face_normals(dart, []).shape == (0, 3)
    with pytest.raises(ValueError, match="faces must be from 0 to 3, got 4"):
        normals.face_normals(dart, np.array([(0, 1, 4)]))


def test_bezier_patch_matches_gl_auto_normal(GL, rng):
    net = np.stack([*np.mgrid[0:4, 0:3], rng.uniform(-1, 1, (4, 3))], axis=-1)
    u, v = rng.uniform(0, 1, (2, 20))
    # Lights along the three axes make GL paint each normal as 0.5 + 0.5·n or 0.5.
    half = np.identity(4)[:3] / 2
    lights = [Light(BLACK, s * c, BLACK, s * 2 * c) for c in half for s in (1, -1)]
    mesa.set_state(GL, lights, Material(WHITE, WHITE), LightModel((0.5, 0.5, 0.5, 1)))
    GL.glMap2f(GL.GL_MAP2_VERTEX_3, 0, 1, 0, 1, net)
    GL.glEnable(GL.GL_MAP2_VERTEX_3)
    GL.glEnable(GL.GL_AUTO_NORMAL)
    mesa.see_everything(GL)

    def draw():
        GL.glBegin(GL.GL_POINTS)
        for pair in zip(u, v, strict=True):
            GL.glEvalCoord2f(*pair)
        GL.glEnd()

    real = mesa.feedback(GL, 200, draw).reshape(-1, 8)[:, 4:7] * 2 - 1
    assert_allclose(normals.bezier_patch(net, u, v)[1], real, atol=1e-4)
    assert_allclose(normals.bezier_patch(net, 1, 0)[0], net[-1, 0])


def test_hsv_matches_the_standard_library(rng):
    colors = np.vstack([rng.uniform(0, 1, (200, 3)), rng.integers(0, 3, (60, 3)) / 2])
    hsv = models.rgb_to_hsv(colors)
    assert_allclose(hsv, [colorsys.rgb_to_hsv(*color) for color in colors], atol=1e-12)
    assert_allclose(models.hsv_to_rgb(hsv), colors, atol=1e-12)


def test_cmy_and_cmyk(rng):
    assert_allclose(models.rgb_to_cmy((0.2, 0.4, 0.8)), (0.8, 0.6, 0.2))
    assert_allclose(models.rgb_to_cmyk([(0.2, 0.4, 0.8), (0, 0, 0)]), [(0.75, 0.5, 0, 0.2), BLACK])
    image = rng.uniform(0, 1, (4, 5, 3))
    assert_allclose(models.cmyk_to_rgb(models.rgb_to_cmyk(image)), image)
    assert_allclose(models.cmy_to_rgb(models.rgb_to_cmy(image)), image)
    with pytest.raises(ValueError, match="rgb must be from 0 to 1, got 255"):
        models.rgb_to_hsv((255, 0, 0))


def test_srgb():
    assert srgb.decode(0.5) == pytest.approx(0.214041, abs=1e-6)
    values = np.linspace(-0.03, 2, 500)
    assert_allclose(srgb.encode(srgb.decode(values)), values, atol=2e-6)


class TestColorIndex:
    MATERIAL = Material(BLACK, (1, 0, 1, 1), WHITE, shininess=2, color_indexes=(16, 47, 79))

    def index(self, light, normal=(0.75**0.5, 0, 0.5), **options):
        return shade_indexes([(0, 0, 0)], [normal], [light], self.MATERIAL, **options)[0]

    def test_diffuse_and_specular(self):
        # d = 0.5 and s = 0.25
        assert self.index(Light()) == pytest.approx(16 + 0.5 * 0.75 * 31 + 0.25 * 63)

    def test_light_colours_count_by_intensity_and_ambient_not_at_all(self):
        light = Light(WHITE, (1, 0.5, 0, 1), BLACK)
        assert self.index(light) == pytest.approx(16 + 0.5 * (0.30 + 0.295) * 31)
        assert self.index(light, normal=(0, 0, -1)) == 16

    def test_limits(self):
        assert self.index(Light(specular=(9, 9, 9, 1))) == 79
        assert self.index(Light(diffuse=(9, 9, 9, 1), specular=BLACK)) == 79

    def test_the_mask_keeps_the_fraction(self):
        assert self.index(Light(), bits=5) == pytest.approx(43.375 - 32)

    def test_the_back_side(self):
        back = Material(color_indexes=(100, 110, 110))
        options = {"model": LightModel(two_side=True), "face": "back", "back_material": back}
        assert self.index(Light(specular=BLACK), normal=(0.6, 0, -0.8), **options) == 108

    def test_ramp(self):
        ramp = color_ramp(self.MATERIAL)
        assert ramp.shape == (256, 4)
        expected = [BLACK, BLACK, (1, 0, 1, 1), (1, 0.5, 1, 1), WHITE, BLACK]
        assert_allclose(ramp[[15, 16, 47, 63, 79, 80]], expected)
        with pytest.raises(ValueError, match="color_indexes must not fall"):
            color_ramp(Material(color_indexes=(5, 2, 9)))
