#include "client/cli/farm/denoising.h"

#include "absl/strings/str_cat.h"

namespace residua::client {
namespace {

class NoisyShot final : public Shot {
 public:
  explicit NoisyShot(std::shared_ptr<const Shot> shot)
      : shot_(std::move(shot)), settings_(shot_->settings()) {
    settings_.set_denoise(false);
  }

  const Scene& scene() const override { return shot_->scene(); }
  const ShotInfo& info() const override { return shot_->info(); }
  const v1::RenderSettings& settings() const override { return settings_; }
  FrameState StateAt(double frame) const override { return shot_->StateAt(frame); }
  absl::Status CheckFrames() const override { return shot_->CheckFrames(); }

 private:
  std::shared_ptr<const Shot> shot_;
  v1::RenderSettings settings_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const Denoiser>> DenoiserFor(const Context& context,
                                                            std::shared_ptr<const Shot>& shot) {
  if (!shot->settings().denoise()) return nullptr;
  auto denoiser = FindDenoiser(context.options.blender.program);
  if (denoiser.ok()) return denoiser;
  const std::string cause = absl::StrCat(denoiser.status().message(), ".");
  if (context.options.picture.settings.denoise()) {
    return absl::InvalidArgumentError("--denoise: " + cause);
  }
  context.reporter.Notice("going on without denoising: " + cause);
  shot = std::make_shared<NoisyShot>(std::move(shot));
  return nullptr;
}

}  // namespace residua::client
