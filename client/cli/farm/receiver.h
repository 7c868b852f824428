// Follows a job, and takes its frames as they become ready, one in memory at a time.
#pragma once

#include <functional>
#include <set>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/farm/farm_client.h"
#include "client/cli/files/movie.h"
#include "client/cli/files/outputs.h"
#include "client/cli/messages/reporter.h"
#include "core/image/film.h"

namespace residua::client {

enum class Until : uint8_t {
  kNow,          // Takes what is ready.
  kFramesTaken,  // Or the job ends.
  kJobEnds,
};

using FrameSink =
    std::function<absl::Status(const Film&, const v1::FramePlan&, const v1::GetJobResponse&)>;

// Writes the files, reports them, and gives a hint at the first that is blown out.
// The arguments must outlive it.
FrameSink WriterTo(const Outputs& outputs, Reporter& reporter, Movie* movie = nullptr);

// The frames whose files are not all there. The user is told of the others, and a movie gets them.
absl::StatusOr<std::vector<int>> SkipExisting(const Outputs& outputs,
                                              const std::vector<int>& frames, Reporter& reporter,
                                              Movie* movie);

// Returns the job as it last was. It fails unless `sink` has had all the `wanted` frames.
absl::StatusOr<v1::Job> Receive(FarmClient& farm, Reporter& reporter, const std::string& job_id,
                                std::set<int> wanted, Until until, const FrameSink& sink);

}  // namespace residua::client
