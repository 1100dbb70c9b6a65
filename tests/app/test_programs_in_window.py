def test_a_program_comes_in_with_the_bundled_parser_and_esc_stops_an_endless_one(blender, window):
    facts, _, _ = window("programs", script="tests/app/program_story.py")
    assert facts["is_running"] and facts["cancelled"].startswith("Cancelled") and not facts["left"]
    assert {"Camera", "Cone", "Cylinder.004", "Light 0", "Torus"} <= set(facts["imported"])
    assert facts["parser"].startswith(str(blender.folder))
