#include "client/cli/farm/denoising.h"

#include "absl/strings/str_cat.h"

namespace residua::client {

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
  v1::RenderSettings settings = shot->settings();
  settings.set_denoise(false);
  shot = WithSettings(std::move(shot), std::move(settings));
  return nullptr;
}

}  // namespace residua::client
