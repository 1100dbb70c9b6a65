"""Reads exported files without Blender: by assimp, by pygltflib and by Khronos' validator."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pygltflib

from . import ROOT, missing

Y_UP_TO_Z_UP = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
NODE_MODULES = ROOT / "build/node/node_modules"


def to_display(linear):
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def node_module(name):
    if not (shutil.which("node") and (NODE_MODULES / name).is_dir()):
        missing(f"The npm package {name}", "install Node.js, then run `make judges`")
    return NODE_MODULES / name


def gltf_errors(path):
    """What Khronos' validator finds wrong."""
    modules = {"NODE_PATH": str(node_module("gltf-validator").parent)}
    command = ["node", ROOT / "tests/support/validate_gltf.js", path]
    return json.loads(subprocess.check_output(command, env=os.environ | modules))


def assimp(path):
    """assimp's scene, as JSON. Its meshes have one material each, and only triangles."""
    if not shutil.which("assimp"):
        missing("assimp", "on Debian, install assimp-utils")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "scene.json"
        command = ["assimp", "export", path, output, "-fassjson", "-tri"]
        subprocess.run(command, check=True, capture_output=True)
        return json.loads(output.read_text("utf-8"), strict=False)


def nodes(node, above=(), to_world=None):
    """Yields each of assimp's nodes, with the names from the root down to it and its matrix."""
    matrix = np.reshape(node["transformation"], (4, 4))
    matrix = matrix if to_world is None else to_world @ matrix
    yield node, above, matrix
    for child in node.get("children", ()):
        yield from nodes(child, (*above, child["name"]), matrix)


def properties(material):
    return {each["key"]: each["value"] for each in material["properties"]}


def parts(path):
    """Yields each mesh's node name, the mesh, its world positions (z up) and display colours."""
    scene, suffix = assimp(path), path.suffix.lower()
    for node, _, matrix in nodes(scene["rootnode"]):
        for mesh in (scene["meshes"][index] for index in node.get("meshes", ())):
            positions = np.reshape(mesh["vertices"], (-1, 3)) @ matrix[:3, :3].T + matrix[:3, 3]
            if suffix != ".ply":
                positions = positions @ Y_UP_TO_Z_UP.T / (100 if suffix == ".fbx" else 1)
            colors = np.reshape(mesh["colors"][0], (-1, 4)).astype(float)
            if suffix in (".glb", ".gltf"):
                colors[:, :3] = to_display(colors[:, :3])
            yield node["name"], mesh, positions, colors


def read(path):
    """The positions and the RGB of all vertices."""
    _, _, positions, colors = zip(*parts(path), strict=True)
    return np.vstack(positions), np.vstack(colors)[:, :3]


def gltf(path):
    return pygltflib.GLTF2().load(str(path))


def gltf_primitives(path):
    """Yields each primitive with its node and material."""
    document = gltf(path)
    for node in (node for node in document.nodes if node.mesh is not None):
        for primitive in document.meshes[node.mesh].primitives:
            yield node, document.materials[primitive.material], primitive


def largest_difference(first, second):
    """Of colours, between corners at the same place. Each side must find its match in the other."""
    apart = np.abs(first[0][:, np.newaxis] - second[0]).max(axis=2) > 1e-3
    differences = np.abs(first[1][:, np.newaxis, :3] - second[1][:, :3]).max(axis=2) + apart
    return max(differences.min(axis=0).max(), differences.min(axis=1).max())
