"""Reads the lighting out of C text, by running its GL calls on a Context in text order."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ...gl import Context
from ...gl.lighting_calls import LIGHT_FIELDS, MATERIAL_FIELDS, SWITCHES
from ..text import Problem, ReadError
from .order import OrderWatch
from .program import Collector, Program
from .statements import Statement, closing_bracket, split_at_commas, statements
from .tokens import Token, tokenize
from .values import Unknown, Unreadable, Value, decimal_comma, number
from .variables import Variables

MAX_VERTICES = 2_000_000
MAX_SHAPES = 20_000
MAX_LIGHTS = 500

_MATRIX = re.compile(
    r"gl(MatrixMode|(Push|Pop)Matrix|LoadIdentity|(Load|Mult)Matrix[fd]|(Translate|Rotate|Scale)[fd]"
    r"|Ortho|Frustum|uPerspective|uLookAt)"
)
_STATE = re.compile(
    r"gl((Light|Material|LightModel)[fi]v?|ColorMaterial|Enable|Disable|ShadeModel|FrontFace"
    r"|ClearColor|Color[34]u?[bsifd]v?)"
)
_SHAPE = re.compile(r"glutSolid(Sphere|Torus|Cube|Cone|Cylinder)|glu(Sphere|Cylinder)")
_VERTEX = re.compile(r"gl(Begin|End|(Vertex[234]|Normal3)[bsifd]v?)")
# These bear on lighting or draw something, but are beyond the reader.
_UNSUPPORTED = re.compile(
    r"glutSolid(?!Sphere$|Torus$|Cube$|Cone$|Cylinder$)\w+|glutWire\w+|gl(Draw(Arrays|Elements)|CallLists?|PopAttrib|uDisk|EvalMesh2)"
    r"|glRect\w+|gluQuadric(Orientation|DrawStyle)"
    r"|gl(Light|Material|LightModel|Translate|Rotate|Scale)xv?|auxSolid\w+"
)
_CALLS = (_MATRIX, _STATE, _SHAPE, _VERTEX, _UNSUPPORTED)
_TAKES_INTEGERS = re.compile(r"gl(\w+[234]u?[bsi]|(Light|Material|LightModel)i)")
_STEPS = ("slices", "stacks", "sides", "rings")
_ENUMERANTS = ("light", "face", "pname", "mode", "cap")


def read_c(text: str) -> Program:
    """Raises ReadError past a limit. Single statements that cannot be read become problems."""
    reader = _Reader()
    for statement in statements(tokenize(text)):
        reader.read(statement)
    program = reader.result()
    if len(program.scene.lights) > MAX_LIGHTS:
        raise ReadError(f"the text sets up more than {MAX_LIGHTS} different lights")
    return program


class _Reader:
    def __init__(self) -> None:
        self._gl = Collector()
        self._variables = Variables()
        self._order = OrderWatch()
        self._in_list = False  # between glNewList(…, GL_COMPILE) and glEndList
        self._problems: list[Problem] = []
        self._blocks: list[Statement] = []
        self._vertex_count = 0
        self._begin_line = 0  # of the open glBegin
        self._in_dropped_primitive = False
        # For each matrix on a stack, the line of a call on it that was left out, or 0.
        self._gaps: dict[int, list[int]] = {}
        self._matrix_mode = Context.GL_MODELVIEW

    def result(self) -> Program:
        if self._begin_line:
            self._drop_primitive()
        self._gl.keep_material()
        has_projection = not self._gap_stack(Context.GL_PROJECTION)[-1]
        try:
            return self._gl.program(sorted(self._problems + self._order.problems()), has_projection)
        except ValueError as error:
            raise ReadError(str(error)) from None

    def read(self, statement: Statement) -> None:
        kind, tokens, guard = statement
        if kind == "close":
            self._variables.leave_block()
            if _function_name(self._blocks.pop().tokens):
                self._variables.leave_function()
                self._gl.keep_material()
                self._gl.function = ""
            return
        guard = guard or next((token.doubt for token in tokens if token.doubt), "")
        if tokens and tokens[0].text in ("glNewList", "glEndList"):
            self._in_list = any(token.text == "GL_COMPILE" for token in tokens)
        calls = [token for token in tokens if _is_call(token)]
        if kind == "open":
            self._variables.enter_block(tokens)
            self._blocks.append(statement)
            self._gl.function = _function_name(tokens) or self._gl.function
        elif tokens:
            in_guarded_block = bool(self._blocks) and self._blocks[-1].guard == guard
            self._variables.follow(tokens, guard, in_guarded_block and guard != "a loop")
        # Java and some C++ wrappers write gl.glLightfv or gl->glLightfv.
        call = tokens[2:] if len(tokens) > 2 and tokens[1].text in (".", "->") else tokens
        whole = len(call) > 2 and call[1].text == "(" and closing_bracket(call, 1) == len(call) - 1
        if kind == "plain" and whole and calls == call[:1]:
            self._call(call[0], call[2:-1], guard or "a display list" * self._in_list)
        elif kind == "plain" and whole and not calls:
            self._other_call(call)
        else:
            reason = "it is not a statement of its own; is a ';' or ')' missing?"
            for token in calls:
                self._leave_out(token, f"it stands in {guard}" if guard else reason)

    def _other_call(self, call: Sequence[Token]) -> None:
        self._order.own_call(self._gl.function, call[0])
        if call[0].text == "gluQuadricNormals" and call[-2].text != "GLU_SMOOTH":
            self._leave_out(call[0], "only GLU_SMOOTH is supported")

    def _call(self, token: Token, inside: Sequence[Token], guard: str) -> None:
        name, arguments = token.text, split_at_commas(inside)
        if name in ("glEnable", "glDisable") and not self._bears_on_lighting(arguments):
            return
        if self._in_dropped_primitive and _VERTEX.fullmatch(name):
            self._in_dropped_primitive = name != "glEnd"
            return
        try:
            if _UNSUPPORTED.fullmatch(name):
                raise Unreadable("it is not supported")
            if name == "glMatrixMode":
                self._matrix_mode = self._arguments(name, arguments, inside)[0]
            if guard:
                raise Unreadable(f"it stands in {guard}")
            self._run(token, self._arguments(name, arguments, inside))
        except ReadError:
            raise
        except (ValueError, TypeError) as error:
            self._leave_out(token, str(error))

    def _bears_on_lighting(self, arguments: list[list[Token]]) -> bool:
        if len(arguments) != 1 or len(arguments[0]) != 1 or arguments[0][0].text[:3] != "GL_":
            return True
        name = arguments[0][0].text
        return name.startswith("GL_LIGHT") or getattr(Context, name, None) in SWITCHES

    def _arguments(
        self, name: str, arguments: list[list[Token]], inside: Sequence[Token]
    ) -> list[Any]:
        parameters = _parameters(name)
        if doubt := decimal_comma(inside, len(arguments) > len(parameters)):
            raise Unreadable(doubt)
        if len(arguments) != len(parameters):
            raise Unreadable(f"it takes {len(parameters)} arguments, not {len(arguments)}")
        values: list[Any] = []
        for parameter, tokens in zip(parameters, arguments, strict=True):
            value = self._variables.evaluate(tokens)
            if parameter in ("params", "v", "m"):
                values.append(self._array(name, values, tokens, value))
            elif parameter == "quad":
                values.append(None)
            elif parameter == "aspect" and isinstance(value, Unknown):
                values.append(4 / 3)  # the window's shape, which has no bearing on lighting
            elif parameter in (*_STEPS, *_ENUMERANTS) or _TAKES_INTEGERS.fullmatch(name):
                values.append(int(number(value)))
            else:
                values.append(number(value))
        return values

    def _array(
        self, name: str, earlier: list[Any], tokens: list[Token], value: Value
    ) -> list[float]:
        if not isinstance(value, list):
            raise Unreadable(f"it needs an array, got {number(value):g}")
        items = [item for row in value for item in (row if isinstance(row, list) else [row])]
        needed = _array_size(name, earlier[-1] if earlier else None)
        variable = self._variables.find(tokens[0].text) if len(tokens) == 1 else None
        doubt = variable.comma_warning if variable else decimal_comma(tokens, too_many=True)
        # A direction is often given a fourth element, out of habit.
        if doubt and len(items) > (4 if needed == 3 else needed):
            raise Unreadable(doubt)
        return [number(item) for item in items[:needed]]

    def _run(self, token: Token, values: list[Any]) -> None:
        name, gl = token.text, self._gl
        places = name.startswith("glLight") and "Model" not in name
        places = places and LIGHT_FIELDS.get(values[1]) in ("position", "spot_direction")
        draws = name == "glBegin" or _SHAPE.fullmatch(name)
        if (places or draws) and (gap := self._gap_stack(Context.GL_MODELVIEW)[-1]):
            raise Unreadable(f"it depends on the matrix call on line {gap}")
        if draws or name.startswith("glVertex"):
            self._count_vertices(token, values)
        if draws:
            gl.keep_material()
            self._order.drew(gl.function)
        elif name.startswith("glMaterial") and not self._begin_line:
            gl.before_material(values[0], values[1])
        elif name.startswith("glLight") and "Model" not in name:
            gl.before_light(values[0])
        elif name == "glDisable":
            gl.before_disable(values[0])

        getattr(gl, name)(*values)

        gl.after_call(name, values)
        if places and gl.has_model_transform:
            self._order.placed_light(gl.function, token)
        if name in ("glBegin", "glEnd"):
            self._begin_line = token.line if name == "glBegin" else 0
        elif _MATRIX.fullmatch(name):
            self._follow_matrix(name, gap=0)
            if name != "glMatrixMode" and self._matrix_mode == gl.GL_MODELVIEW:
                self._order.changed_matrix(gl.function, is_reset=name.startswith("glLoad"))

    def _count_vertices(self, token: Token, values: list[Any]) -> None:
        steps = [v for p, v in zip(_parameters(token.text), values, strict=True) if p in _STEPS]
        self._vertex_count += 4 * max(steps[0], 0) * (max(steps[1], 0) + 2) if steps else 1
        if self._vertex_count > MAX_VERTICES or len(self._gl.draws) >= MAX_SHAPES:
            raise ReadError(
                f"line {token.line}: the shapes pass the limit of {MAX_VERTICES:,} vertices "
                f"or {MAX_SHAPES:,} shapes"
            )

    def _leave_out(self, token: Token, reason: str) -> None:
        name = token.text
        self._problems.append(Problem(token.line, f"{name} is left out: {reason}"))
        if _MATRIX.fullmatch(name):
            # A list that is only compiled moves nothing.
            if not self._in_list:
                self._follow_matrix(name, gap=token.line)
            return
        if self._begin_line:
            self._drop_primitive()
            self._in_dropped_primitive = name != "glEnd"
        elif name == "glBegin":
            self._in_dropped_primitive = True
        draws = _SHAPE.fullmatch(name) or _UNSUPPORTED.fullmatch(name) or name == "glBegin"
        if draws and len(self._gl.draws) < MAX_SHAPES:
            self._gl.keep_material()
            self._gl.mark_draw()

    def _drop_primitive(self) -> None:
        self._problems.append(Problem(self._begin_line, "glBegin is left out: it is not whole"))
        self._gl.drop_open_primitive()
        self._begin_line = 0

    def _gap_stack(self, mode: int) -> list[int]:
        return self._gaps.setdefault(mode, [0])

    def _follow_matrix(self, name: str, gap: int) -> None:
        stack = self._gap_stack(self._matrix_mode)
        if name == "glPushMatrix":
            stack.append(stack[-1])
        elif name == "glPopMatrix":
            del stack[max(len(stack) - 1, 1) :]
        elif name.startswith("glLoad"):
            stack[-1] = gap
        elif name != "glMatrixMode":
            stack[-1] = stack[-1] or gap


def _is_call(token: Token) -> bool:
    text = token.text
    return text.startswith(("gl", "aux")) and any(pattern.fullmatch(text) for pattern in _CALLS)


def _function_name(head: Sequence[Token]) -> str:
    return next((a.text for a, b in pairwise(head) if b.text == "("), "")


@functools.cache
def _parameters(name: str) -> list[str]:
    if not hasattr(Context, name):
        raise Unreadable("GL has no such function")
    parameters = list(inspect.signature(getattr(Context, name)).parameters)[1:]
    return ["value"] * int(re.sub(r"\D", "", name)) if parameters == ["values"] else parameters


def _array_size(name: str, pname: int | None) -> int:
    if "Matrix" in name:
        return 16
    if digits := re.sub(r"\D", "", name):
        return int(digits)
    if "Model" in name:
        return 4 if pname == Context.GL_LIGHT_MODEL_AMBIENT else 1
    field = {**LIGHT_FIELDS, **MATERIAL_FIELDS}.get(pname, "diffuse")
    if field in ("spot_direction", "color_indexes"):
        return 3
    return 4 if field in ("ambient", "diffuse", "specular", "emission", "position") else 1
