import json

from support.programs import residua
from support.shots import MIXED


def test_inspect_finds_each_kind_of_change_in_its_frames():
    shot = json.loads(residua("inspect", MIXED, "--json").stdout)
    frames = {entry["frame"]: entry for entry in shot["frames"]}
    assert (shot["first_frame"], shot["last_frame"], len(frames)) == (1, 40, 40)
    assert [f for f in frames if frames[f]["camera_changed"]] == list(range(25, 33))
    assert [f for f in frames if frames[f]["lights_changed"]] == list(range(33, 41))
    assert [f for f in frames if f <= 32 and frames[f]["dynamic"]] == list(range(9, 25))
    assert frames[9]["dynamic"] == frames[9]["ghost"]
    assert frames[9]["static_count"] == shot["object_count"] - 1


def test_inspect_compares_the_frames_that_were_asked_for():
    lines = residua("inspect", MIXED, "--frames", "1,8,30").stdout.splitlines()
    assert "Frames: 1-40 at 24 a second" in lines
    assert lines[-2] == "Frame 8: unchanged"
    assert lines[-1].startswith("Frame 30: dynamic: ")
    assert lines[-1].endswith("camera changed")
