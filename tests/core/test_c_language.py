"""The interpreter against the system's compiler."""

import pytest

from gl_lighting.core.formats.c.reader import read_c
from support import glut

PRINTING = """#include <GL/glut.h>
    #include <stdio.h>
    #define SHOW(x) printf("%.17g,", (double) (x))
    #include "{name}"
    int main(void) {{ show_all(); }}"""
# A wrong number shows as a refused call on its line, and the cube only if all were compared.
COMPARING = """static double expected[] = {{{numbers}}}; static int shown;
    #define SHOW(x) ((double) (x) == expected[shown++] ? (void) 0 : glPopMatrix())
    #include "{name}"
    int main(void) {{ show_all(); if (shown == {count}) glutSolidCube(1); }}"""


@pytest.mark.parametrize("name", ["rules.c", "trimmings.cpp"])
def test_every_number_is_the_compilers(tmp_path, name):
    glut.require()
    source = glut.PROGRAMS / "language" / name
    host = tmp_path / f"host{source.suffix}"
    host.write_text(PRINTING.format(name=source))
    numbers = [repr(float(each)) for each in glut.run([host], tmp_path).split(b",")[:-1]]
    assert len(numbers) >= source.read_text().count("SHOW(") - 3

    def problems(numbers):
        text = COMPARING.format(numbers=", ".join(numbers), name=name, count=len(numbers))
        program = read_c(text, source.with_stem("host"))
        assert len(program.scene.meshes) == 1, program.problems
        return [str(problem) for problem in program.problems]

    assert problems(numbers) == []
    assert len(problems([*numbers[:-1], "-5"])) == 1
