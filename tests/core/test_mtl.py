import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gl_lighting.core import MATERIAL_PRESETS, Material
from gl_lighting.core.formats.mtl import read_mtl, write_mtl
from gl_lighting.core.formats.text import ReadError, decode

LIBRARY = """\
# Matériaux
newmtl Old Café #2
Ka 0.1 0.2 0.3
Kd 0.5 0.25 -0.125  # tinted
Ks 0.9 0.4 \\
   0.1
Ke 2
Ns 40
Tr 0.25
illum 2
map_Kd wood.png
"""
EXPECTED = Material(
    (0.1, 0.2, 0.3, 1), (0.5, 0.25, -0.125, 0.75), (0.9, 0.4, 0.1, 1), (2, 2, 2, 1), 40
)


@pytest.mark.parametrize(
    "data",
    [
        *(LIBRARY.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(LIBRARY.replace("\n", end).encode() for end in ("\r\n", "\r")),
        LIBRARY.replace(" 0", "\t0").replace(" -", "\u00a0\u2212").encode(),
        LIBRARY.replace("newmtl", "NEWMTL").replace("K", "k").replace("Ns", "NS").encode(),
    ],
    ids=lambda data: str(len(data)),
)
def test_files_as_people_save_them(data):
    library = read_mtl(decode(data))
    assert (library.materials, library.problems) == ({"Old Café #2": EXPECTED}, [])


def test_illum_and_transparency():
    text = "newmtl a\nKd .5 .6 .7\nKs 1\nillum 0\nnewmtl b\nKs 1\nillum 1\nd .3\nTr .9"
    a, b = read_mtl(text).materials.values()
    assert (a.emission, a.diffuse) == ((0.5, 0.6, 0.7, 1), (0, 0, 0, 1))
    assert b == Material(diffuse=(0.8, 0.8, 0.8, 0.3))


def test_a_large_shininess_is_limited_with_a_note():
    library = read_mtl("newmtl a\nNs 900")
    assert library.materials["a"].shininess == 128
    assert list(map(str, library.problems)) == ["line 2: Ns 900 is limited to 128"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("newmtl a\nKd 0,5 0,5 0,5", "line 2: Kd has a decimal comma in '0,5'"),
        ("newmtl a\nKd 1 1", "line 2: Kd needs 1 or 3 numbers, got 2"),
        ("newmtl a\n\nNs nan", "line 3: Ns needs finite numbers"),
        ("Kd 1 1 1", "line 1: Kd comes before any newmtl"),
        ("v 0 0 0", "no material"),
    ],
)
def test_errors_name_the_line(text, message):
    with pytest.raises(ReadError, match=message):
        read_mtl(text)


def test_writing_and_reading_gives_the_same_materials():
    materials = {**MATERIAL_PRESETS, "Old Café #2": EXPECTED}
    assert read_mtl(write_mtl(materials)).materials == materials


@given(st.text())
def test_a_name_stays_a_name(name):
    assert list(read_mtl(write_mtl({name: EXPECTED})).materials.values()) == [EXPECTED]


@settings(max_examples=300)
@given(
    st.binary()
    | st.lists(st.sampled_from([*LIBRARY.split(" "), "\n", "1e999", "xyz", "d", "\\"]))
    .map(" ".join)
    .map(str.encode)
)
def test_any_data_ends_in_a_result_or_a_clear_error(data):
    try:
        assert read_mtl(decode(data)).materials
    except ReadError as error:
        assert str(error)
