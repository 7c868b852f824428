#include "client/cli/views/ocio.h"

#include <OpenColorIO/OpenColorIO.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "core/base/status.h"
#include "core/image/view_transform.h"
#include "core/scene/refusal.h"

namespace residua::client {
namespace {

namespace ocio = OCIO_NAMESPACE;

// What configurations call linear Rec. 709. The same list is in the exporters' ocio.py.
const char* OurSpaceIn(const ocio::Config& config) {
  for (const char* name : {"lin_rec709_scene", "Linear Rec.709", "Linear Rec.709 (sRGB)",
                           "lin_rec709", "lin_srgb", "Utility - Linear - sRGB"}) {
    if (config.getColorSpace(name)) return name;
  }
  return ocio::ROLE_SCENE_LINEAR;
}

absl::Status CheckAmong(const char* kind, const std::string& name, int count, const auto& name_at) {
  std::vector<std::string> names(count);
  for (int i = 0; i < count; ++i) names[i] = name_at(i);
  if (std::ranges::count(names, name) > 0) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("there is no ", kind, " ", Quoted(name),
                   ". There are: ", count == 0 ? "none" : absl::StrJoin(names, ", ")));
}

absl::StatusOr<v1::DisplayView> NamesIn(const ocio::Config& config, const ViewFlags& choice) {
  v1::DisplayView view;
  view.set_display(choice.display.empty() ? config.getDefaultDisplay() : choice.display);
  RETURN_IF_ERROR(CheckAmong("display", view.display(), config.getNumDisplays(),
                             [&](int i) { return config.getDisplay(i); }));
  const char* display = view.display().c_str();
  view.set_name(choice.name.empty() ? config.getDefaultView(display) : choice.name);
  RETURN_IF_ERROR(CheckAmong("view", view.name(), config.getNumViews(display),
                             [&](int i) { return config.getView(display, i); }));
  if (choice.look.empty() || choice.look == "None") return view;
  const std::string in_full = view.name() + " - " + choice.look;
  view.set_look(config.getLook(in_full.c_str()) ? in_full : choice.look);
  RETURN_IF_ERROR(CheckAmong("look", view.look(), config.getNumLooks(),
                             [&](int i) { return config.getLookNameByIndex(i); }));
  return view;
}

std::string TableOf(const ocio::ConstConfigRcPtr& config, const v1::DisplayView& view) {
  const auto transform = ocio::DisplayViewTransform::Create();
  transform->setSrc(OurSpaceIn(*config));
  transform->setDisplay(view.display().c_str());
  transform->setView(view.name().c_str());
  const auto pipeline = ocio::LegacyViewingPipeline::Create();
  pipeline->setDisplayViewTransform(transform);
  pipeline->setLooksOverrideEnabled(!view.look().empty());
  pipeline->setLooksOverride(view.look().c_str());

  std::vector<float> values;
  for (int blue = 0; blue < kViewTableSide; ++blue) {
    for (int green = 0; green < kViewTableSide; ++green) {
      for (int red = 0; red < kViewTableSide; ++red) {
        for (const int entry : {red, green, blue}) values.push_back(RadianceOfEntry(entry));
      }
    }
  }
  ocio::PackedImageDesc image(values.data(), kViewTableValues / 3, 1, 3);
  pipeline->getProcessor(config)->getDefaultCPUProcessor()->apply(image);
  std::vector<uint16_t> codes(values.size());
  std::ranges::transform(values, codes.begin(), [](float signal) {
    return static_cast<uint16_t>(signal > 0 ? std::lround(std::min(signal, 1.0F) * 65535) : 0);
  });
  return {reinterpret_cast<const char*>(codes.data()), codes.size() * sizeof(uint16_t)};
}

}  // namespace

absl::StatusOr<v1::DisplayView> BakeWithOcio(const ViewFlags& choice) {
  ocio::SetLoggingLevel(ocio::LOGGING_LEVEL_NONE);
  try {
    const ocio::ConstConfigRcPtr config = ocio::Config::CreateFromFile(choice.ocio.c_str());
    ASSIGN_OR_RETURN(v1::DisplayView view, NamesIn(*config, choice));
    view.set_table(TableOf(config, view));
    return view;
  } catch (const ocio::Exception& error) {
    return absl::UnimplementedError(
        absl::StrCat("OpenColorIO ", ocio::GetVersion(),
                     " says: ", Printable(absl::StrReplaceAll(error.what(), {{"\n", " "}}))));
  }
}

}  // namespace residua::client
