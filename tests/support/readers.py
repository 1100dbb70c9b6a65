"""Reads exported files without Blender. Each reader returns world positions (z up) and colours."""

import struct
import zlib
from urllib.parse import unquote

import numpy as np
import pygltflib
import trimesh

Y_UP_TO_Z_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


def to_display(linear):
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def gltf_primitives(path):
    """Yields each primitive's node, material, positions, COLOR_0 and attributes."""
    gltf = pygltflib.GLTF2().load(str(path))
    uri = gltf.buffers[0].uri
    blob = gltf.binary_blob() if uri is None else (path.parent / unquote(uri)).read_bytes()

    def values(index):
        accessor = gltf.accessors[index]
        kind = np.dtype({5121: "u1", 5123: "<u2", 5126: "<f4"}[accessor.componentType])
        start = gltf.bufferViews[accessor.bufferView].byteOffset + (accessor.byteOffset or 0)
        width = int(accessor.type[-1])
        found = np.frombuffer(blob, kind, accessor.count * width, start).reshape(-1, width)
        return found / np.iinfo(kind).max if accessor.normalized else found

    for node in gltf.nodes:
        x, y, z, w = node.rotation or (0, 0, 0, 1)
        turn = trimesh.transformations.quaternion_matrix((w, x, y, z))[:3, :3]
        for primitive in gltf.meshes[node.mesh].primitives:
            local = values(primitive.attributes.POSITION) * (node.scale or 1)
            positions = (local @ turn.T + (node.translation or 0)) @ Y_UP_TO_Z_UP.T
            material, colors = (
                gltf.materials[primitive.material],
                values(primitive.attributes.COLOR_0),
            )
            yield node, material, positions, colors, primitive.attributes


def gltf(path):
    parts = list(gltf_primitives(path))
    return np.vstack([p[2] for p in parts]), to_display(np.vstack([p[3][:, :3] for p in parts]))


def ply(path):
    rows = trimesh.load(path, process=False).metadata["_ply_raw"]["vertex"]["data"]
    columns = np.stack([rows[name] for name in ("x", "y", "z", "red", "green", "blue")], axis=1)
    return columns[:, :3], columns[:, 3:] / 255


def obj(path):
    lines = path.read_text("utf-8").splitlines()
    rows = np.array([line.split()[1:] for line in lines if line.startswith("v ")], float)
    return rows[:, :3] @ Y_UP_TO_Z_UP.T, rows[:, 3:]


def _fbx_nodes(data, at):
    """Binary FBX 7.4: a list of (name, properties, children)."""
    nodes = []
    while (header := struct.unpack_from("<IIIB", data, at))[0]:
        end, count, _, name_length = header
        name, at, properties = data[at + 13 : at + 13 + name_length], at + 13 + name_length, []
        for _ in range(count):
            code, at = chr(data[at]), at + 1
            kind = {
                "y": "<i2",
                "c": "u1",
                "b": "u1",
                "i": "<i4",
                "l": "<i8",
                "f": "<f4",
                "d": "<f8",
            }
            if code in "SR":
                size, at = struct.unpack_from("<I", data, at)[0], at + 4
                properties.append(data[at : at + size])
            elif code.islower():
                (_, packed, size), at = struct.unpack_from("<III", data, at), at + 12
                raw = data[at : at + size]
                properties.append(
                    np.frombuffer(zlib.decompress(raw) if packed else raw, kind[code])
                )
            else:
                size = np.dtype(kind[code.lower()]).itemsize
                properties.append(np.frombuffer(data, kind[code.lower()], 1, at)[0])
            at += size
        nodes.append((name.decode(), properties, _fbx_nodes(data, at) if at < end else []))
        at = end
    return nodes


def fbx(path):
    def child(nodes, name):
        return next(node for node in nodes if node[0] == name)

    top = _fbx_nodes(path.read_bytes(), 27)
    objects = {node[1][0]: node for node in child(top, "Objects")[2]}
    positions, colors = [], []
    for _, (_, part, whole, *_), _ in child(top, "Connections")[2]:
        if objects[part][0] != "Geometry":
            continue
        geometry, model = objects[part][2], child(objects[whole][2], "Properties70")[2]
        placed = {b"Lcl Translation": [0] * 3, b"Lcl Rotation": [0] * 3, b"Lcl Scaling": [1] * 3}
        move, turn, scale = (placed | {p[0]: p[4:] for _, p, _ in model if p[0] in placed}).values()
        matrix = trimesh.transformations.compose_matrix(scale, None, np.radians(turn), move)
        corners = child(geometry, "PolygonVertexIndex")[1][0]
        local = child(geometry, "Vertices")[1][0].reshape(-1, 3)[
            np.where(corners < 0, ~corners, corners)
        ]
        positions.append(trimesh.transform_points(local, matrix) @ Y_UP_TO_Z_UP.T / 100)
        layer = child(geometry, "LayerElementColor")[2]
        colors.append(
            child(layer, "Colors")[1][0].reshape(-1, 4)[child(layer, "ColorIndex")[1][0], :3]
        )
    return np.vstack(positions), np.vstack(colors)


def read(path):
    return {".glb": gltf, ".gltf": gltf, ".ply": ply, ".obj": obj, ".fbx": fbx}[path.suffix](path)


def largest_difference(first, second):
    """Of colours, between corners at the same place. Each side must find its match in the other."""
    apart = np.abs(first[0][:, np.newaxis] - second[0]).max(axis=2) > 1e-3
    differences = np.abs(first[1][:, np.newaxis, :3] - second[1][:, :3]).max(axis=2) + apart
    return max(differences.min(axis=0).max(), differences.min(axis=1).max())
