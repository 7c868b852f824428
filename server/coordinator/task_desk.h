// What workers ask for while they run a task. tasks.proto says what each call promises.
#pragma once

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/coordinator/coordinator.h"

namespace residua {

class TaskDesk {
 public:
  explicit TaskDesk(Coordinator& coordinator)
      : coordinator_(coordinator), films_(coordinator.store()) {}

  absl::StatusOr<v1::GetShotResponse> GetShot(const v1::GetShotRequest& request);
  absl::Status FindFilms(const v1::FindFilmsRequest& request,
                         absl::FunctionRef<bool(const v1::FindFilmsResponse&)> write);
  absl::Status ReadRounds(const v1::ReadRoundsRequest& request,
                          absl::FunctionRef<bool(const v1::ReadRoundsResponse&)> write);
  absl::StatusOr<v1::RecallResponse> Recall(const v1::RecallRequest& request);

 private:
  struct Asker {
    int64_t job = 0;
    std::shared_ptr<const ChoreTicket> ticket;
    Rounds rounds;
  };
  absl::StatusOr<Asker> AskerOf(const v1::TaskId& task);
  absl::Status Explain(const v1::TaskId& task, const absl::Status& read);

  Coordinator& coordinator_;
  FilmRecords films_;
};

}  // namespace residua
