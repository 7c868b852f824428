#include "core/residual/dynamic_paths/edits.h"

namespace residua {
namespace {

bool IsDisplaced(const Material& material) {
  return material.graph && material.graph->moves_vertices();
}

bool SameCoverage(const Material& a, const Material& b) {
  if (a.graph || b.graph) return false;
  // Glass may be a pane, and one side may be culled.
  if (a.transmission > 0 || b.transmission > 0 || a.double_sided != b.double_sided) return false;
  if (a.alpha_mode != b.alpha_mode || a.unlit != b.unlit) return false;
  return a.alpha_mode == AlphaMode::kOpaque ||
         (a.alpha_cutoff == b.alpha_cutoff && a.base_color.a == b.base_color.a &&
          a.base_color_texture == b.base_color_texture);
}

}  // namespace

ObjectEdits SortEdits(const Scene& scene, const FrameState& before, const FrameState& after,
                      const StateDiff& diff) {
  ObjectEdits edits{std::vector<ObjectEdit>(scene.objects.size(), ObjectEdit::kNone)};
  for (const auto* set : {&diff.dynamic, &diff.ghost}) {
    for (const uint32_t object : *set) {
      const ObjectState& was = before.objects[object];
      const ObjectState& is = after.objects[object];
      ObjectEdit& edit = edits.objects[object];
      edit = ObjectEdit::kOneSided;
      // A point is followed to the same place in the same triangle, which must be there.
      const Mesh& mesh = MeshOf(scene, after, object);
      if (was.visible && is.visible && was.visibility == is.visibility &&
          (was.mesh == is.mesh || MeshOf(scene, before, object).triangles == mesh.triangles)) {
        const bool displaced = IsDisplaced(before.materials[was.material]) ||
                               IsDisplaced(after.materials[is.material]);
        edit = SamePose(mesh, was, is) && !displaced ? ObjectEdit::kMaterial : ObjectEdit::kMoved;
      }
      edits.need_ghosts |=
          edit != ObjectEdit::kMaterial ||
          !SameCoverage(before.materials[was.material], after.materials[is.material]);
    }
  }
  return edits;
}

}  // namespace residua
