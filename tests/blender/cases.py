"""Runs inside Blender: writes NAME.blend, its NAME.rscene and Cycles' NAME.exr for each case.

Its arguments, after "--", are FOLDER and any names. A case that needs a later Blender is left out.
"""

import os
import sys
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
sys.path.insert(0, str(Path(__file__).parents[2] / "client/blender/residua_blender"))
from exporters.blender.headless import export_file
from studio import (
    WHITE,
    Studio,
    add_geometry_nodes,
    animate,
    mesh,
    move_to_collection,
    new_object,
    paint,
    put,
    wire,
)

CASES = {}
ORANGE = (0.9, 0.3, 0.02, 1)


def case(since=(3, 4), long=False):
    """test_against_cycles.py leaves the `long` ones out of CI."""

    def register(build):
        if bpy.app.version >= since:
            CASES[build.__name__] = build

    return register


@case()
def shape_key(s):
    s.box.shape_key_add()
    leaning = s.box.shape_key_add()
    for point in leaning.data:
        point.co.x += point.co.z + 0.75
    animate(leaning, "value", 0, 1)


@case()
def moving_boolean(s):
    cutter = put(mesh("uv_sphere", radius=0.8), hide_render=True)
    s.box.modifiers.new("Cut", "BOOLEAN").object = cutter
    animate(cutter, "location", (3, 0, 1), (0.2, -0.6, 1.4))


@case()
def instances_that_multiply(s):
    def build(tree, box):
        frame = wire(tree, "GeometryNodeInputSceneTime").outputs["Frame"]
        line = {"Count": frame, "Start Location": (-2, 0, 0), "Offset": (1.2, 0, 0)}
        points = wire(tree, "GeometryNodeMeshLine", line).outputs[0]
        inputs = {"Points": points, "Instance": box, "Scale": (0.5, 0.5, 1)}
        return wire(tree, "GeometryNodeInstanceOnPoints", inputs).outputs[0]

    add_geometry_nodes(s.box, build)


@case()
def nested_and_mirrored_collections(s):
    s.box.data.vertices[1].co.z += 1
    inner = new_object("Inner", instance_type="COLLECTION", scale=(-0.6, 0.6, 0.6))
    inner.instance_collection = put(move_to_collection(s.box), instance_offset=(0, 1, 0))
    group = move_to_collection(inner)
    for x in (-1, 1.2):
        outer = new_object("Outer", instance_type="COLLECTION", instance_collection=group)
        animate(outer, "location", (x, 3, 0), (x, 0.5, 0))


@case(long=True)
def instances_on_vertices(s):
    ring = put(mesh("circle", vertices=6, radius=1.6), instance_type="VERTS")
    put(s.box, parent=ring, scale=(0.4, 0.4, 1))


@case(long=True)
def point_cloud(s):
    def build(tree, box):
        return wire(tree, "GeometryNodeMeshToPoints", {"Mesh": box, "Radius": 0.4}).outputs[0]

    add_geometry_nodes(s.box, build)


@case(long=True)
def points_coloured_by_an_attribute(s):
    paint(s.box, lambda tree: wire(tree, "ShaderNodeAttribute", attribute_name="Tint").outputs[0])
    for i, point in enumerate(s.box.data.color_attributes.new("Tint", "FLOAT_COLOR", "POINT").data):
        point.color = (i % 2, i // 4, 0.1, 1)

    def build(tree, box):
        points = wire(tree, "GeometryNodeMeshToPoints", {"Mesh": box, "Radius": 0.5}).outputs[0]
        dressed = {0: points, "Material": s.box.data.materials[1]}
        return wire(tree, "GeometryNodeSetMaterial", dressed).outputs[0]

    add_geometry_nodes(s.box, build)


@case()
def falling_particles(s):
    s.box.location.z = -9
    cloud = put(mesh("plane", size=3, location=(0, 0, 2)), show_instancer_for_render=False)
    cloud.modifiers.new("Hail", "PARTICLE_SYSTEM")
    settings = put(cloud.particle_systems[0].settings, count=30, frame_end=4, normal_factor=-9)
    put(settings, render_type="OBJECT", instance_object=s.box, particle_size=0.25)


@case()
def rigid_body(s):
    s.box.location.z, s.scene.gravity = 2.5, (60, 0, -150)
    bpy.context.view_layer.objects.active = s.box
    bpy.ops.rigidbody.object_add()


@case(long=True)
def cloth(s):
    sheet = paint(mesh("grid", size=3, location=(0, 0, 2.4)), ORANGE)
    s.scene.gravity = (0, 0, -150)
    sheet.vertex_groups.new(name="Pins").add(range(110, 121), 1, "REPLACE")
    sheet.modifiers.new("Cloth", "CLOTH").settings.vertex_group_mass = "Pins"


@case(long=True)
def cloth_that_is_coarser_in_the_viewport(s):
    s.scene.gravity = (150, 0, 0)
    smooth = put(s.box.modifiers.new("Smooth", "SUBSURF"), levels=1, render_levels=2)
    s.box.modifiers.new("Cloth", "CLOTH")
    s.for_cycles = lambda: put(smooth, levels=2)


@case(since=(4, 0))
def simulation_zone_that_the_viewport_hides(s):
    def build(tree, box):
        start, end = (wire(tree, f"GeometryNodeSimulation{side}") for side in ("Input", "Output"))
        start.pair_with_output(end)
        tree.links.new(box, start.inputs[0])
        step = {0: start.outputs["Geometry"], "Offset": (0.4, 0, 0)}
        moved = wire(tree, "GeometryNodeSetPosition", step).outputs[0]
        tree.links.new(moved, end.inputs["Geometry"])
        return end.outputs[0]

    add_geometry_nodes(s.box, build)
    s.box.hide_viewport = True
    s.for_cycles = lambda: put(s.box, hide_viewport=False)


@case(long=True)
def instances_on_faces_of_a_growing_mesh(s):
    host = put(mesh("ico_sphere", subdivisions=1, location=(0, 0, 1.2)), instance_type="FACES")
    put(host.modifiers.new("Build", "BUILD"), frame_duration=5)
    put(s.box, parent=host, location=(0, 0, 0), scale=(0.2, 0.2, 0.2))


@case(long=True)
def background_set_and_remapped_time(s):
    s.scene.background_set = bpy.data.scenes.new("Set")
    s.scene.background_set.collection.children.link(move_to_collection(s.box))
    animate(s.box, "location", (-2, 0, 0.8), (3, 0, 0.8))
    put(s.render, frame_map_old=100, frame_map_new=160)


@case()
def text_and_render_levels(s):
    put(s.box.modifiers.new("Smooth", "SUBSURF"), levels=0, render_levels=2)
    bpy.ops.object.text_add(location=(-2, -1.5, 0), rotation=(1.4, 0, 0))
    animate(put(paint(bpy.context.object, ORANGE).data, extrude=0.1), "size", 0.1, 2)


@case(long=True)
def layer_without_sky_and_with_one_material(s):
    s.scene.world.node_tree.nodes["Background"].inputs[0].default_value = WHITE
    put(bpy.context.view_layer, use_sky=False, material_override=s.box.active_material)


@case(long=True)
def curve_and_metaball(s):
    bpy.ops.curve.primitive_bezier_circle_add(radius=1.8, location=(0, 0, 0.4))
    animate(paint(bpy.context.object, ORANGE).data, "bevel_depth", 0.02, 0.3)
    bpy.ops.object.metaball_add(location=(0, 0, 1.7), radius=1.2)
    paint(bpy.context.object, ORANGE)


@case()
def custom_normals(s):
    if bpy.app.version < (4, 1):
        s.floor.data.use_auto_smooth = True
    s.floor.data.polygons[0].use_smooth = True
    s.floor.data.normals_split_custom_set([(-0.28, 0, 0.96)] * 4)


@case()
def second_uv_map(s):
    for corner in s.floor.data.uv_layers.new(name="Turned").data:
        corner.uv = (2 * corner.uv.y, 3 * corner.uv.x)

    def grid(tree):
        image = put(bpy.data.images.new("Grid", 64, 64), generated_type="COLOR_GRID")
        place = wire(tree, "ShaderNodeUVMap", uv_map="Turned").outputs[0]
        return wire(tree, "ShaderNodeTexImage", {"Vector": place}, image=image).outputs[0]

    s.floor.data.materials.clear()
    paint(s.floor, grid)


@case(long=True)
def color_attribute_and_two_slots(s):
    for i, point in enumerate(s.box.data.color_attributes.new("Tint", "FLOAT_COLOR", "POINT").data):
        point.color = (i % 2, i // 4, 0.1, 1)
    paint(s.box, lambda tree: wire(tree, "ShaderNodeAttribute", attribute_name="Tint").outputs[0])
    for face in s.box.data.polygons[1:]:
        face.material_index = 1


@case(long=True)
def keyed_glow(s):
    s.box.data.materials.clear()
    tree = paint(s.box, ORANGE, "Emission").active_material.node_tree
    animate(tree.nodes["Emission"].inputs["Strength"], "default_value", 0, 4)


@case()
def hidden_collection_and_keyed_arrival(s):
    move_to_collection(paint(mesh("torus", location=(0, 0, 2))), linked=True).hide_render = True
    animate(s.box, "hide_render", True, False)


@case()
def holdout_on_transparent_film(s):
    s.box.is_holdout = s.render.film_transparent = True


@case()
def no_shadow(s):
    s.box.visible_shadow = False


@case()
def hidden_from_mirrors(s):
    s.polish_floor(0)
    s.box.data.materials.clear()
    paint(s.box, ORANGE, "Emission").visible_glossy = False


@case(since=(4, 0))
def shadow_linking(s):
    cone = paint(mesh("cone", location=(-1.4, -1, 1), radius1=0.4))
    s.lamp.light_linking.blocker_collection = bpy.data.collections.new("Blockers")
    s.lamp.light_linking.blocker_collection.objects.link(cone)


@case(since=(4, 0))
def light_linking_where_exclusion_wins(s):
    cone = paint(mesh("cone", location=(1.6, -1, 1), radius1=0.6))
    lit = s.lamp.light_linking.receiver_collection = bpy.data.collections.new("Lit")
    lit.children.link(move_to_collection(s.floor, cone, linked=True))
    lit.objects.link(cone)
    lit.collection_objects[0].light_linking.link_state = "EXCLUDE"


@case(long=True)
def collection_that_is_indirect_only(s):
    name = move_to_collection(s.box, linked=True).name
    bpy.context.view_layer.layer_collection.children[name].indirect_only = True


@case()
def scaled_ellipse(s):
    s.light("AREA", shape="ELLIPSE", size=2, size_y=1, energy=150)
    s.lamp.scale = (2, 0.3, 1)


@case(since=(4, 0))
def narrow_rectangle(s):
    s.light("AREA", shape="RECTANGLE", size=3, size_y=1, spread=0.3, energy=30)


@case(long=True)
def area_lamp_in_a_mirror(s):
    s.polish_floor(0)
    s.light("AREA", size=1.2, energy=8)


@case(long=True)
def lamp_that_a_mirror_does_not_show(s):
    s.polish_floor(0)
    s.light("AREA", size=1.2, energy=8).cycles.use_multiple_importance_sampling = False


@case(since=(4, 5))
def keyed_temperature_and_exposure(s):
    lamp = s.light("AREA", size=1, energy=150, use_temperature=True)
    animate(lamp, "temperature", 9000, 2200)
    animate(lamp, "exposure", 0, -1)


@case(long=True)
def area_lamp_in_rough_metal(s):
    s.polish_floor(0.25)
    s.light("AREA", shape="DISK", size=1.2, energy=10)


@case(since=(4, 1), long=True)
def sphere_in_rough_metal(s):
    s.polish_floor(0.2)
    s.light("POINT", shadow_soft_size=0.7, use_soft_falloff=False, energy=40)


@case(since=(4, 1), long=True)
def sphere_that_cuts_the_floor(s):
    s.light("POINT", shadow_soft_size=1.2, use_soft_falloff=False, energy=60)
    s.lamp.location = (-1.6, -0.6, 0.6)


@case(since=(4, 1))
def soft_point_that_cuts_the_floor(s):
    s.light("POINT", shadow_soft_size=1.2, use_soft_falloff=True, energy=60)
    s.lamp.location = (-1.6, -0.6, 0.6)


@case(since=(4, 1), long=True)
def wide_spot(s):
    s.light("SPOT", shadow_soft_size=0.7, use_soft_falloff=False, spot_size=0.8, energy=900)


@case(since=(4, 1))
def squeezed_soft_spot(s):
    s.light("SPOT", shadow_soft_size=0.4, use_soft_falloff=True, spot_blend=0.4, energy=900)
    s.lamp.scale = (2, 0.6, 1)


@case(since=(4, 0), long=True)
def sun_in_rough_metal(s):
    s.polish_floor(0.15)
    s.light("SUN", angle=0.3, energy=0.2)


@case(since=(4, 0))
def lamps_that_the_camera_sees(s):
    s.light("AREA", size=1, energy=10)
    put(s.lamp, location=(-1.5, 0.5, 1.5), rotation_euler=(-5, 0, 0.3), visible_camera=True)
    bulb = put(bpy.data.lights.new("Bulb", "POINT"), shadow_soft_size=0.4, energy=15)
    new_object("Bulb", bulb, location=(1.5, -1, 1), visible_camera=True)


@case(since=(4, 5), long=True)
def lamp_that_grows_brighter_with_its_size(s):
    lamp = s.light("AREA", normalize=False, energy=40)
    animate(lamp, "size", 0.1, 2)
    animate(lamp, "color", (1, 1, 1), ORANGE[:3])


@case()
def portrait_with_keyed_lens(s):
    put(s.render, resolution_x=48, resolution_y=80)
    animate(put(s.camera.data, shift_x=0.1), "lens", 80, 30)


@case()
def wide_pixels(s):
    s.render.pixel_aspect_x = 2
    put(s.camera.data, shift_y=0.05, sensor_fit="VERTICAL")


@case()
def cut_to_a_mirrored_camera(s):
    other = new_object("Other", s.camera.data, location=(1, 0, 9), scale=(-1, 1, 1))
    s.scene.timeline_markers.new("Wide", frame=1).camera = s.camera
    s.scene.timeline_markers.new("Top", frame=3).camera = other
    animate(s.scene.cycles, "film_exposure", 1, 0.4)


@case(since=(4, 0), long=True)
def view_through_a_spot(s):
    s.light("SPOT", spot_size=1.2)
    s.scene.camera = s.lamp


@case(long=True)
def far_clip(s):
    s.camera.data.clip_end = 6.5


@case()
def shifted_orthographic(s):
    put(s.camera.data, type="ORTHO", ortho_scale=6, shift_x=-0.2)


@case()
def three_blades_and_a_focus_object(s):
    s.lamp.hide_render = s.floor.hide_render = True
    s.box.data.materials.clear()
    put(paint(s.box, WHITE, "Emission", Strength=8), scale=(0.45,) * 3)
    focus = put(s.camera.data.dof, use_dof=True, aperture_fstop=0.04, aperture_ratio=1.3)
    put(focus, aperture_blades=3, aperture_rotation=0.3)
    focus.focus_object = new_object("Focus", location=(1, -3.7, 2.5))
    s.scene.cycles.samples = 512


def shade(thing, build):
    """Gives it a new material, whose surface `build` makes from the tree. Returns the output."""
    thing.data.materials.clear()
    tree = paint(thing).data.materials[0].node_tree
    end = tree.get_output_node("CYCLES")
    tree.links.new(build(tree).outputs[0], end.inputs["Surface"])
    return end


@case(since=(4, 0))
def velvet_and_toon(s):
    shade(s.box, lambda tree: wire(tree, "ShaderNodeBsdfToon", {"Size": 0.7, "Smooth": 0.2}))
    shade(
        s.floor,
        lambda tree: wire(
            tree, "ShaderNodeBsdfSheen", {"Roughness": 0.9}, distribution="ASHIKHMIN"
        ),
    )


@case()
def link_that_only_eevee_has(s):
    shade(
        s.floor,
        lambda tree: wire(
            tree, "ShaderNodeBsdfDiffuse", {"Color": wire(tree, "ShaderNodeShaderToRGB").outputs[0]}
        ),
    )


@case(since=(5, 0))
def waves_that_need_dicing(s):
    s.floor.scale = (30, 30, 30)
    put(
        s.floor.modifiers.new("Dice", "SUBSURF"),
        subdivision_type="SIMPLE",
        use_adaptive_subdivision=True,
    )
    end = shade(s.floor, lambda tree: wire(tree, "ShaderNodeBsdfDiffuse"))
    tree, s.floor.data.materials[0].displacement_method = end.id_data, "DISPLACEMENT"
    place = wire(tree, "ShaderNodeNewGeometry").outputs["Position"]
    waves = wire(tree, "ShaderNodeTexWave", {"Vector": place, "Scale": 0.15}).outputs[1]
    lift = wire(tree, "ShaderNodeDisplacement", {"Height": waves, "Scale": 0.6}, space="WORLD")
    tree.links.new(lift.outputs[0], end.inputs["Displacement"])


@case(since=(4, 0), long=True)
def sky_whose_sun_turns(s):
    s.lamp.hide_render = True
    tree = s.scene.world.node_tree
    sky = wire(tree, "ShaderNodeTexSky", sun_elevation=0.4)
    tree.links.new(sky.outputs[0], tree.nodes["Background"].inputs["Color"])
    tree.nodes["Background"].inputs["Strength"].default_value = 0.03
    animate(sky, "sun_rotation", 0, 2)


@case(since=(4, 0), long=True)
def lopsided_ies_profile(s):
    profile = bpy.data.texts.new("Profile")
    profile.write("IESNA\nTILT=NONE\n1 1000 1 3 5 1 2 0 0 0\n1 1 10\n0 45 90\n0 90 180 270 360\n")
    profile.write("20 30 0\n20 15 0\n20 2 0\n20 8 0\n20 30 0\n")
    s.lamp.data.use_nodes = True
    tree = s.lamp.data.node_tree
    tree.links.new(
        wire(tree, "ShaderNodeTexIES", ies=profile).outputs[0],
        tree.nodes["Emission"].inputs["Strength"],
    )


def main(folder, *names):
    for name in sorted(CASES.keys() & (names or CASES)):
        studio = Studio()
        CASES[name](studio)
        file = Path(folder, name + ".blend").absolute()
        studio.save(file)
        studio.for_cycles()
        studio.photograph(file.with_suffix(".exr"))
        export_file(os.fsencode(file).hex(), folder, stem=name)  # Spares a Blender for each.
    os._exit(0)  # The bpy module can hang while it shuts down.


main(*sys.argv[sys.argv.index("--") + 1 :])
