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

class ShotWithSettings final : public Shot {
 public:
  ShotWithSettings(std::shared_ptr<const Shot> shot, v1::RenderSettings settings)
      : shot_(std::move(shot)), settings_(std::move(settings)) {}

  const Scene& scene() const override { return shot_->scene(); }
  const ShotInfo& info() const override { return shot_->info(); }
  const v1::RenderSettings& settings() const override { return settings_; }
  FrameState StateAt(double frame) const override { return shot_->StateAt(frame); }
  FrameState StateWithin(int frame, double offset) const override {
    return shot_->StateWithin(frame, offset);
  }
  absl::Status CheckFrames() const override { return shot_->CheckFrames(); }

 private:
  std::shared_ptr<const Shot> shot_;
  v1::RenderSettings settings_;
};

}  // namespace

FrameState Shot::StateWithin(int frame, double offset) const {
  return PosedAs(scene(), StateAt(frame), {.from = StateAt(frame + offset)});
}

std::shared_ptr<const Shot> WithSettings(std::shared_ptr<const Shot> shot,
                                         v1::RenderSettings settings) {
  return std::make_shared<ShotWithSettings>(std::move(shot), std::move(settings));
}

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
