from pathlib import Path

from support import readers


def test_the_dialog_warns_beforehand_and_leaves_the_scene_as_it_was(window):
    facts, _, _ = window("export", script="tests/app/export_story.py")
    (warning,) = facts["warnings"]
    assert "instances each need their own colours" in warning and "Share Instances" in warning
    assert facts["keeps_touch_ups"] and facts["changed"] == []
    assert facts["report"].startswith("Exported")
    gltf = readers.gltf(Path(facts["path"]))
    assert [mesh.name for mesh in gltf.meshes].count("Sphere") == 1 and len(gltf.skins) == 1
    assert readers.gltf_errors(Path(facts["path"])) == []
