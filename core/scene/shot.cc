#include "core/scene/shot.h"

#include <algorithm>

#include "core/scene/check.h"
#include "core/scene/footage.h"
#include "core/scene/gltf/import.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"
#include "core/scene/settings.h"

namespace residua {
namespace {

Footage ReadFootage(const std::string& name, const FileReader& read, v1::RenderSettings& settings) {
  std::string bytes = ValueOrRefuse(read(name));
  if (bytes.empty()) Refuse("the file is empty");
  return gltf::Import(std::move(bytes), read, settings);
}

Footage FootageOfStates(Scene scene, std::vector<FrameState> states, int first_frame) {
  const int64_t last_frame = first_frame + std::ssize(states) - 1;
  if (states.empty()) Refuse("a shot needs at least one state");
  if (first_frame < -limits::kFrameNumber || last_frame > limits::kFrameNumber) {
    Refuse("frame numbers must be within ", limits::kFrameNumber, " of zero");
  }
  CheckScene(scene);
  for (int i = 0; i < std::ssize(states); ++i) {
    Concerning(absl::StrCat("frame ", first_frame + i), [&] {
      CheckState(scene, states[i]);
      for (size_t k = 0; k < scene.objects.size(); ++k) {
        Concerning("object " + Quoted(scene.objects[k].name), [&] {
          CheckDeformation(scene.meshes[scene.objects[k].mesh], states[i].objects[k]);
        });
      }
    });
  }
  Footage footage;
  footage.has_environment = scene.environment.color != glm::vec3(0);
  footage.scene = std::move(scene);
  footage.info.first_frame = first_frame;
  footage.info.last_frame = static_cast<int>(last_frame);
  footage.state_at = [states = std::move(states), first_frame, last_frame](int frame) {
    return states[std::clamp<int64_t>(frame, first_frame, last_frame) - first_frame];
  };
  return footage;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Shot>> LoadShot(const std::string& name,
                                                     const FileReader& read,
                                                     const v1::RenderSettings& settings) {
  return CatchRefusal([&] {
    v1::RenderSettings checked = ValueOrRefuse(WithDefaults(settings));
    return Concerning(name, [&] {
      Footage footage = ReadFootage(name, read, checked);
      return CompleteShot(std::move(footage), std::move(checked), read);
    });
  });
}

absl::StatusOr<std::shared_ptr<const Shot>> MakeShot(Scene scene, std::vector<FrameState> states,
                                                     const v1::RenderSettings& settings,
                                                     int first_frame) {
  return CatchRefusal([&] {
    return CompleteShot(FootageOfStates(std::move(scene), std::move(states), first_frame),
                        ValueOrRefuse(WithDefaults(settings)), [](const std::string&) {
                          return absl::NotFoundError("a shot in memory has no files");
                        });
  });
}

}  // namespace residua
