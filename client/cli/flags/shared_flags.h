// The groups of flags that the commands are put together from.
#pragma once

#include <limits>

#include "client/cli/flags/flag_group.h"
#include "client/cli/flags/options.h"
#include "client/cli/messages/text.h"

namespace residua::client {

inline constexpr int kLargestInt = std::numeric_limits<int>::max();

// An enum's values as the user writes them, without the UNSPECIFIED one.
template <typename Enum>
FlagGroup::Choices<Enum> ChoicesOf() {
  FlagGroup::Choices<Enum> choices;
  const auto* values = google::protobuf::GetEnumDescriptor<Enum>();
  for (int i = 1; i < values->value_count(); ++i) {
    choices.emplace_back(WordFor(*values->value(i)), static_cast<Enum>(values->value(i)->number()));
  }
  return choices;
}

void AddShot(CLI::App& command, PictureFlags& picture);
void AddFramesFlag(CLI::App& command, PictureFlags& picture);
void AddShotFlags(CLI::App& command, PictureFlags& picture);
void AddBasicPictureFlags(CLI::App& command, PictureFlags& picture);
void AddPictureFlags(CLI::App& command, PictureFlags& picture);
void AddExporterFlags(CLI::App& command, Options& options);
void AddEstimatorFlags(CLI::App& command, v1::RenderSettings& settings);
void AddPlanFlags(CLI::App& command, Options& options);
void AddImageFlags(CLI::App& command, OutputFlags& output);
void AddSequenceFlags(CLI::App& command, OutputFlags& output);
void AddProgressFlag(CLI::App& command, Options& options);
void AddJsonFlag(CLI::App& command, Options& options);
void AddEditFlags(CLI::App& command, Options& options);
void AddThreadsFlag(CLI::App& command, LocalFlags& local);
void AddServerFlags(CLI::App& command, ServerFlags& server);
void AddJobFlags(CLI::App& command, JobFlags& job);

}  // namespace residua::client
