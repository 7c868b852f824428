"""The released commands, flags, JSON fields, routes, metrics and add-on are all still there."""

from release import surfaces
from release.pinned import RELEASE


def lost(name, facts):
    released = surfaces.recorded(RELEASE / name)
    assert released
    return sorted(released - facts)


def test_no_command_flag_or_choice_is_lost():
    assert lost("command-lines.txt", surfaces.all_command_lines()) == []


def test_no_json_field_is_lost_or_changes_its_type(stored_farm):
    assert lost("json.txt", surfaces.json_outputs(stored_farm)) == []


def test_no_route_or_metric_is_lost(stored_farm):
    assert lost("http.txt", surfaces.http_routes(stored_farm)) == []


def test_the_add_on_keeps_its_operators_and_properties():
    assert lost("blender.txt", surfaces.blender_add_on()) == []


def test_a_field_that_is_renamed_or_retyped_is_a_lost_fact_and_a_new_one_is_not():
    def lost_by(document):
        return surfaces.fields("x", {"jobs": [{"rays": 1}]}) - surfaces.fields("x", document)

    assert lost_by({"jobs": [{"rays": 2.5, "new": ""}]}) == set()
    assert lost_by({"jobs": [{"rays": "1"}]}) == {"x: .jobs[].rays is number"}
    assert "x: .jobs[].rays" in lost_by({"jobs": [{"ray_count": 1}]})
