"""Composition, what is shown, the camera and the render settings."""

import math
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pxr import UsdUtils

from residua._exporters.problems import ExportError
from usd.stages import Exported, export, ops, prim, write


def with_variants(name, variant_set, variants, selected=None):
    choices = "\n".join(f'"{choice}" {{\n{body}\n}}' for choice, body in variants.items())
    selection = f'variants = {{\nstring {variant_set} = "{selected}"\n}}' if selected else ""
    meta = f'{selection}\nprepend variantSets = "{variant_set}"'
    return prim("Xform", name, f'variantSet "{variant_set}" = {{\n{choices}\n}}', meta=meta)


def test_layers_references_payloads_and_their_offsets_compose():
    moving = prim("Cube", "C", ops(translate={0: (0, 0, 0), 8: (8, 0, 0)}))
    write(moving, name="assets/a cube.usda", defaultPrim='"C"')
    below = write(
        prim("", "Late", meta="references = @assets/a cube.usda@ (offset = 2)"),
        prim("", "Slow", meta="payload = @assets/a cube.usda@ (scale = 2)"),
        prim("Cube", "Gone"),
    )
    shot = export(
        'over "Gone" (active = false) {}', subLayers=f"[@{below}@]", choices={"frames": [6]}
    )
    assert {name: each.centre[0] for name, each in shot.named().items()} == {"/Late": 4, "/Slow": 3}


CLIPS = """clips = {
dictionary default = {
asset[] assetPaths = [@./clip.1.usda@, @./clip.2.usda@]
string primPath = "/C"
double2[] active = [(1, 0), (2, 1)]
}
}"""


def test_value_clips_are_played_and_a_missing_one_is_refused():
    cube = prim("Cube", "C", "double size", meta=CLIPS)
    write(prim("Cube", "C", "double size.timeSamples = {1: 3}"), name="clip.1.usda")
    with pytest.raises(ExportError, match=r"value clip @./clip.2.usda@ of </C> is not there"):
        export(cube)
    write(prim("Cube", "C", "double size.timeSamples = {2: 5}"), name="clip.2.usda")
    shot = export(cube)
    assert [shot.objects(frame)[0].size[0] for frame in (1, 2)] == [3, 5]


def test_variants_are_selected_everywhere_on_one_prim_and_within_instances_and_variants():
    nested = with_variants("Inner", "size", {"big": prim("Cube", "Big"), "small": ""}, "small")
    shapes = {"ball": prim("Sphere", "Ball"), "box": nested}
    asset = write(
        prim("Xform", "A", with_variants("V", "shape", shapes, "ball")), defaultPrim='"A"'
    )
    file = write(*(prim("", x, meta=f"instanceable = true\nreferences = @{asset}@") for x in "PQ"))

    def shown(*variants):
        return set(Exported(file, variants=list(variants)).named())

    assert shown() == {"/P/V/Ball", "/Q/V/Ball"}
    assert shown("size=big", "shape=box") == {"/P/V/Inner/Big", "/Q/V/Inner/Big"}
    assert shown("/P/V:shape=ball", "shape=box") == {"/P/V/Ball"}
    assert shown("/Q/V{shape=box}") == {"/P/V/Ball"}
    for variant, cause in {
        "shape=cone": 'the stage has no variant "cone" of shape. There are: ball, box',
        "/P/V:form=box": '/P/V has no variant set "form". There are: shape',
        "/R:shape=box": "there is no prim /R",
        "box": "is not SET=NAME",
    }.items():
        with pytest.raises(ExportError, match=cause):
            shown(variant)


def test_a_variant_set_without_a_selection_is_named():
    notices = export(with_variants("V", "shape", {"ball": prim("Sphere", "Ball")})).notices
    assert "No variant of shape is selected. --variant takes ball (/V)" in notices


def test_purpose_visibility_and_levels_of_detail_decide_what_is_shown():
    def group(name, line, meta=""):
        return prim("Xform", name, line, prim("Cube", "A"), prim("Cube", "B"), meta=meta)

    prims = [group(x, f'uniform token purpose = "{x}"') for x in ("render", "proxy", "guide")]
    prims += [group("hidden", 'token visibility = "invisible"'), 'class Cube "Abstract" {}']
    prims.append(group("lod", "int lod:default:index = 1", 'apiSchemas = ["LODRootAPI"]'))
    assert set(export(*prims).named()) == {"/render/A", "/render/B", "/lod/B"}
    settings = prim("RenderSettings", "S", 'uniform token[] includedPurposes = ["proxy"]')
    assert set(export(*prims, settings).named()) == {"/proxy/A", "/proxy/B"}


def test_the_scene_is_in_metres_with_y_up_and_a_reset_stack_keeps_that():
    reset = ops(translate=(0, 0, 100)).replace('= ["xformOp', '= ["!resetXformStack!", "xformOp')
    parent = prim(
        "Xform", "X", ops(translate=(100, 200, 300)), prim("Cube", "A"), prim("Cube", "B", reset)
    )
    shown = export(parent, upAxis='"Z"', metersPerUnit=0.01).named()
    np.testing.assert_allclose(
        [shown["/X/A"].centre, shown["/X/B"].centre], [(1, 3, -2), (0, 1, 0)]
    )
    np.testing.assert_allclose(shown["/X/A"].size, 0.02)


LENS = """float focalLength = 50; float horizontalAperture = 40; float verticalAperture = 20
float horizontalApertureOffset = 5; float2 clippingRange = (10, 1000)
float fStop = 2; float focusDistance = 300; float exposure = 1; float exposure:iso = 200"""


def test_a_cameras_lens_is_in_tenths_of_the_stages_unit():
    shot = export(prim("Camera", "C", LENS), metersPerUnit=0.01)
    camera = shot.camera
    assert (shot.scene.defaults.width, shot.scene.defaults.height) == (1280, 640)
    assert (camera.yfov, *camera.shift) == pytest.approx((2 * math.atan(10 / 50), 0.25, 0))
    assert (camera.clip_near, camera.clip_far, camera.exposure) == pytest.approx((0.1, 10, 4))
    assert (camera.aperture_radius, camera.focus_distance) == pytest.approx((0.0125, 3))


@pytest.mark.parametrize(
    ("policy", "aperture_height", "pixel_aspect"),
    [
        ("expandAperture", 40, 1),
        ("cropAperture", 20, 1),
        ("adjustApertureWidth", 20, 1),
        ("adjustApertureHeight", 40, 1),
        ("adjustPixelAspectRatio", 20, 2),
    ],
)
def test_the_aperture_conforms_to_the_picture(policy, aperture_height, pixel_aspect):
    lines = (
        f'uniform int2 resolution = (100, 100); uniform token aspectRatioConformPolicy = "{policy}"'
    )
    camera = export(prim("Camera", "C", LENS), prim("RenderSettings", "S", lines)).camera
    assert 2 * 50 * math.tan(camera.yfov / 2) == pytest.approx(aperture_height)
    assert camera.pixel_aspect == pixel_aspect


def test_the_settings_and_their_product_choose_the_camera_the_size_and_the_region():
    cameras = [prim("Camera", name, LENS, ops(translate=(x, 0, 0))) for x, name in enumerate("ABC")]
    product = prim(
        "RenderProduct",
        "P",
        "uniform int2 resolution = (200, 100)",
        "uniform float4 dataWindowNDC = (0.25, 0.5, 0.5, 1)",
    )
    settings = prim(
        "RenderSettings",
        "Final",
        "rel camera = </B>; rel products = </P>",
        "uniform bool disableDepthOfField = 1",
    )
    draft = prim("RenderSettings", "Draft", "rel camera = </C>")
    file = write(*cameras, product, draft, settings, renderSettingsPrimPath='"/Final"')
    shot = Exported(file, width=100)
    defaults, region = shot.scene.defaults, shot.scene.defaults.region
    assert (shot.camera.transform[3], shot.camera.aperture_radius, defaults.height) == (1, 0, 50)
    assert (region.x, region.y, region.width, region.height) == (25, 0, 25, 25)
    assert Exported(file, render_settings="Draft").camera.transform[3] == 2
    assert Exported(file, camera="A").camera.transform[3] == 0
    with pytest.raises(ExportError, match=r'no camera "D"\. There are: /A, /B, /C'):
        Exported(file, camera="D")


@pytest.mark.parametrize(
    ("arc", "cause"),
    [
        ("references = @./gone.usda@", r"Could not open asset @.*gone.usda@ for reference .*</X>"),
        ("payload = @./gone.usda@", r"Could not open asset @.*gone.usda@ for payload .*</X>"),
        ("references = @./whole.usda@</Other>", r"Unresolved reference prim path .*</Other>"),
    ],
)
def test_what_is_missing_is_refused_unless_that_is_allowed(arc, cause):
    write(name="whole.usda")
    file = write(prim("", "X", meta=arc), prim("Cube", "C"))
    with pytest.raises(ExportError, match=f"{cause}.*--allow-missing"):
        Exported(file)
    shot = Exported(file, allow_missing=True)
    assert (set(shot.named()), "</X>" in shot.notices) == ({"/C"}, True)


def test_a_broken_layer_or_a_cycle_is_refused():
    Path("broken.usda").write_text('#usda 1.0\ndef Cube "C" {\nsize size size size\n}\n')
    for prims, metadata, cause in (
        ([], {"subLayers": "[@broken.usda@]"}, r"broken\.usda:3:"),
        ([prim("", "X", meta="payload = @broken.usda@</C>")], {}, r"broken\.usda:3:"),
        ([prim("", "X", prim("", "Y"), meta="references = </X/Y>")], {}, "Cycle detected"),
    ):
        with pytest.raises(ExportError, match=cause):
            export(*prims, **metadata)


def test_a_package_brings_its_textures():
    Image.new("RGB", (1, 1), "red").save("red.png")
    glow = prim("DomeLight", "Dome", "asset inputs:texture:file = @./red.png@")
    assert UsdUtils.CreateNewUsdzPackage(str(write(glow)), "a.usdz")
    Path("red.png").unlink()
    np.testing.assert_allclose(Exported("a.usdz").pictures()[0, 0, 0], (1, 0, 0), atol=1e-4)
