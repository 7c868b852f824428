#include "client/cli/views/choice.h"

#include <cstdlib>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/blender.h"
#include "client/cli/views/ocio.h"
#include "core/base/status.h"
#include "core/image/view_transform.h"
#include "core/scene/local_shot.h"

namespace residua::client {
namespace {

absl::StatusOr<v1::DisplayView> BakeFromConfig(const Context& context, const ViewFlags& choice) {
  if (!absl::StartsWith(choice.ocio, "ocio://")) {
    RETURN_IF_ERROR(ReadLocalFile(choice.ocio).status());
  }
  absl::StatusOr<v1::DisplayView> view = BakeWithOcio(choice);
  if (!absl::IsUnimplemented(view.status())) return view;
  // Blender's library is often newer than the system's.
  absl::StatusOr<v1::DisplayView> second = BakeWithBlender(context, choice);
  if (second.ok()) return second;
  return absl::InvalidArgumentError(absl::StrCat(
      view.status().message(), " Blender's was tried too: ", second.status().message()));
}

absl::StatusOr<v1::DisplayView> Bake(const Context& context, const ViewFlags& choice) {
  const bool plain = choice.ocio.empty() && (choice.look.empty() || choice.look == "None") &&
                     (choice.display.empty() || choice.display == "sRGB");
  if (choice.name == "Residua" && !context.options.output.view.look.empty()) {
    return absl::InvalidArgumentError("the view Residua has no looks.");
  }
  if (choice.name == "Residua" || (plain && IsBuiltInView(choice.name))) {
    v1::DisplayView view;
    view.set_name(choice.name);
    return view;
  }
  if (choice.ocio.empty()) return BakeWithBlender(context, choice);
  absl::StatusOr<v1::DisplayView> view = BakeFromConfig(context, choice);
  RETURN_IF_ERROR(About(choice.ocio, view.status()));
  return view;
}

}  // namespace

absl::StatusOr<v1::DisplayView> ChooseView(const Context& context, const v1::DisplayView& own) {
  ViewFlags choice = context.options.output.view;
  if ((choice.name + choice.look + choice.display + choice.ocio).empty()) return own;
  if (choice.ocio.empty()) {
    if (choice.name.empty() && own.name() != "Residua") choice.name = own.name();
    if (choice.look.empty() && choice.name == own.name()) choice.look = own.look();
    if (choice.display.empty()) choice.display = own.display();
    if (const char* config = std::getenv("OCIO")) choice.ocio = config;
  }
  absl::StatusOr<v1::DisplayView> view = Bake(context, choice);
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, view.status()));
  view->set_exposure(own.exposure());
  view->set_gamma(own.gamma());
  return view;
}

}  // namespace residua::client
