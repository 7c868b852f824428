// Whose turn it is: the highest priority, then the user who has had the least CPU time, then that
// user's oldest job.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>

#include "absl/functional/function_ref.h"
#include "server/leases/records.h"

namespace residua {

class FairShare {
 public:
  struct Choice {
    ScheduledJob* job = nullptr;
    ScheduledJob* passed_over = nullptr;  // The job whose turn it was, if that is another.
  };

  void Add(ScheduledJob& job);
  void Remove(const ScheduledJob& job);

  // A worker that would have to load the scene of the job whose turn it is stays with a scene that
  // it holds, until the farm's `threads` have put that job off for several times the loading.
  Choice Choose(std::span<const v1::HeldScene> scenes, uint64_t threads,
                absl::FunctionRef<bool(const ScheduledJob&)> has_work);

  // A negative charge corrects an estimate.
  void Charge(const ScheduledJob& job, double cpu_seconds);

 private:
  struct User {
    double used_seconds = 0;
    std::map<int64_t, ScheduledJob*> jobs;
  };
  struct Level {
    // The least that a user with work has used. One who comes back starts here, with no credit.
    double floor_seconds = 0;
    std::map<std::string, User> users;
  };

  std::map<int, Level, std::greater<>> levels_;
};

// How long the worker took to load the job's scene, or a negative number if it has not.
double LoadSeconds(std::span<const v1::HeldScene> scenes, const ScheduledJob& job);

}  // namespace residua
