#include "core/scene/shot.h"

#include "core/scene/gltf/import.h"
#include "core/scene/imported_shot.h"
#include "core/scene/protobuf/read.h"
#include "core/scene/refusal.h"
#include "core/scene/settings.h"

namespace residua {
namespace {

ImportedShot ImportFile(const std::string& name, const FileReader& read,
                        const v1::RenderSettings& given, v1::RenderSettings& settings) {
  std::string bytes = ValueOrRefuse(read(name));
  if (bytes.empty()) Refuse("the file is empty");
  if (protobuf::IsScene(name, bytes))
    return protobuf::Import(std::move(bytes), read, given, settings);
  return gltf::Import(std::move(bytes), read, settings);
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Shot>> LoadShot(const std::string& name,
                                                     const FileReader& read,
                                                     const v1::RenderSettings& settings) {
  return CatchRefusal([&] {
    v1::RenderSettings checked = ValueOrRefuse(WithDefaults(settings));
    return Concerning(name, [&] {
      ImportedShot imported = ImportFile(name, read, settings, checked);
      return CompleteShot(std::move(imported), std::move(checked), read);
    });
  });
}

absl::StatusOr<std::shared_ptr<const Shot>> MakeShot(Scene scene, std::vector<FrameState> states,
                                                     const v1::RenderSettings& settings,
                                                     int first_frame) {
  return CatchRefusal([&] {
    return CompleteShot(ImportStates(std::move(scene), std::move(states), first_frame),
                        ValueOrRefuse(WithDefaults(settings)), NoFiles);
  });
}

}  // namespace residua
