#include "core/denoise/denoiser.h"

#include <dlfcn.h>

#include <cstddef>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/contract/layer_names.h"

namespace residua {
namespace {

// What we use of its C interface, which holds within a major version. Blender ships no headers.
constexpr int kCpuDevice = 1;
constexpr int kThreeFloats = 3;

struct Api {
  void* (*new_device)(int type);
  void (*set_device_int)(void* device, const char* name, int value);
  void (*set_device_bool)(void* device, const char* name, bool value);
  int (*get_device_int)(void* device, const char* name);
  void (*commit_device)(void* device);
  int (*get_device_error)(void* device, const char** message);
  void (*release_device)(void* device);
  void* (*new_filter)(void* device, const char* type);
  void (*set_image)(void* filter, const char* name, const void* pixels, int format, size_t width,
                    size_t height, size_t offset, size_t pixel_stride, size_t row_stride);
  void (*set_filter_bool)(void* filter, const char* name, bool value);
  void (*set_monitor)(void* filter, bool (*goes_on)(const void*, double), const void* argument);
  void (*commit_filter)(void* filter);
  void (*execute_filter)(void* filter);
  void (*release_filter)(void* filter);
};

absl::StatusOr<Api> Bind(void* library) {
  Api api{};
  absl::Status status;
  const auto bind = [&]<typename Function>(Function& function, const std::string& name) {
    function = reinterpret_cast<Function>(dlsym(library, name.c_str()));
    if (function == nullptr) status.Update(absl::NotFoundError("it has no function " + name));
  };
  bind(api.new_device, "oidnNewDevice");
  bind(api.set_device_int, "oidnSetDeviceInt");
  bind(api.set_device_bool, "oidnSetDeviceBool");
  bind(api.get_device_int, "oidnGetDeviceInt");
  bind(api.commit_device, "oidnCommitDevice");
  bind(api.get_device_error, "oidnGetDeviceError");
  bind(api.release_device, "oidnReleaseDevice");
  bind(api.new_filter, "oidnNewFilter");
  bind(api.set_image, "oidnSetSharedFilterImage");
  bind(api.set_filter_bool, "oidnSetFilterBool");
  bind(api.set_monitor, "oidnSetFilterProgressMonitorFunction");
  bind(api.commit_filter, "oidnCommitFilter");
  bind(api.execute_filter, "oidnExecuteFilter");
  bind(api.release_filter, "oidnReleaseFilter");
  RETURN_IF_ERROR(status);
  return api;
}

using Handle = std::unique_ptr<void, void (*)(void*)>;

absl::Status ErrorOf(const Api& api, void* device) {
  const char* message = nullptr;
  if (api.get_device_error(device, &message) == 0 && device != nullptr) return absl::OkStatus();
  return absl::InternalError(
      absl::StrCat("Open Image Denoise failed: ", message != nullptr ? message : "no reason"));
}

absl::StatusOr<Handle> NewDevice(const Api& api, int threads) {
  Handle device(api.new_device(kCpuDevice), api.release_device);
  if (device) {
    api.set_device_int(device.get(), "numThreads", threads);
    api.set_device_bool(device.get(), "setAffinity", false);  // Workers may share a machine.
    api.commit_device(device.get());
  }
  RETURN_IF_ERROR(ErrorOf(api, device.get()));
  return device;
}

class OpenImageDenoise final : public Denoiser {
 public:
  OpenImageDenoise(const Api& api, std::string description)
      : api_(api), description_(std::move(description)) {}

  const std::string& description() const override { return description_; }

  absl::StatusOr<Film> Run(const Film& picture, const Film& guides, int threads,
                           const std::stop_token& stop) const override {
    const auto [width, height, channels] = picture.shape;
    const int albedo = guides.shape.channels - static_cast<int>(kGuideChannels.size());
    if (channels < 3 || albedo < 0 || guides.shape.width != width ||
        guides.shape.height != height) {
      return absl::InvalidArgumentError("the denoiser's guides do not fit its picture");
    }
    ASSIGN_OR_RETURN(const Handle device, NewDevice(api_, threads));
    const Handle filter(api_.new_filter(device.get(), "RT"), api_.release_filter);
    RETURN_IF_ERROR(ErrorOf(api_, device.get()));

    Film clean({width, height, 3});
    const auto share = [&](const char* name, const Film& film, int channel) {
      api_.set_image(filter.get(), name, film.values.data(), kThreeFloats, film.shape.width,
                     film.shape.height, channel * sizeof(float),
                     film.shape.channels * sizeof(float), film.shape.row_values() * sizeof(float));
    };
    share("color", picture, 0);
    share("albedo", guides, albedo);
    share("normal", guides, albedo + 3);
    share("output", clean, 0);
    api_.set_filter_bool(filter.get(), "hdr", true);
    const auto goes_on = [](const void* token, double /*progress*/) {
      return !static_cast<const std::stop_token*>(token)->stop_requested();
    };
    api_.set_monitor(filter.get(), goes_on, &stop);
    api_.commit_filter(filter.get());
    api_.execute_filter(filter.get());
    if (stop.stop_requested()) return absl::CancelledError("the denoising was stopped");
    RETURN_IF_ERROR(ErrorOf(api_, device.get()));
    return clean;
  }

 private:
  Api api_;
  std::string description_;
};

}  // namespace

absl::StatusOr<std::shared_ptr<const Denoiser>> Denoiser::Open(const std::string& library) {
  // It is never closed: its threads outlive its devices.
  void* loaded = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (loaded == nullptr) return absl::NotFoundError(dlerror());
  const absl::StatusOr<Api> api = Bind(loaded);
  RETURN_IF_ERROR(About(library, api.status()));
  const absl::StatusOr<Handle> device = NewDevice(*api, 1);
  RETURN_IF_ERROR(About(library, device.status()));
  const auto number = [&](const char* name) { return api->get_device_int(device->get(), name); };
  return std::make_shared<OpenImageDenoise>(
      *api, absl::StrCat("Open Image Denoise ", number("versionMajor"), ".", number("versionMinor"),
                         ".", number("versionPatch"), " in ", library));
}

}  // namespace residua
