// Gives finished frames out, a chunk at a time.
#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "server/coordinator/job_views.h"

namespace residua {

// A frame that is ready.
struct ReadyFrame {
  JobRecord job;
  v1::Frame frame;
  FilmPlace film;
};

// If a frame turns out to be damaged, the call fails with DataLoss and its job makes it again.
class FrameSender {
 public:
  using Writer = absl::FunctionRef<bool(const v1::FetchFrameResponse&)>;

  explicit FrameSender(Coordinator& coordinator) : coordinator_(coordinator), views_(coordinator) {}

  absl::StatusOr<ReadyFrame> Find(const std::string& id, int frame);

  // As BlobStore::Send does.
  absl::Status SendFilm(const ReadyFrame& ready,
                        absl::FunctionRef<bool(uint64_t, std::string_view)> use);

  // As jobs.proto says of FetchFrame.
  absl::Status Send(const v1::FetchFrameRequest& request, Writer write);

  // A PNG through the job's view.
  absl::StatusOr<std::string> Show(const std::string& id, const Film& small);
  absl::StatusOr<std::string> Sketch(const std::string& id, int frame);

 private:
  absl::Status Explain(const ReadyFrame& ready, const absl::Status& read);

  Coordinator& coordinator_;
  JobViews views_;
};

}  // namespace residua
