// What users do to jobs. jobs.proto says what each call promises.
#pragma once

#include <map>
#include <string>

#include "absl/status/statusor.h"
#include "server/coordinator/coordinator.h"

namespace residua {

class JobControl {
 public:
  explicit JobControl(Coordinator& coordinator)
      : coordinator_(coordinator), records_(coordinator.store()) {}

  // Takes up the unfinished jobs in the store, unless the options say not to.
  absl::Status Recover();

  // Returns the job's id.
  absl::StatusOr<std::string> Submit(const v1::SubmitJobRequest& request);

  absl::Status Update(const v1::UpdateJobRequest& request);
  absl::Status Pause(const std::string& id);
  absl::Status Resume(const std::string& id);
  absl::Status Cancel(const std::string& id);
  absl::Status Retry(const std::string& id);
  absl::Status Delete(const std::string& id, CacheEntries cache_entries);

  // The store has lost one of the job's frames. Unless the job was given up, it makes it again.
  absl::Status RemakeLostFrame(const std::string& id, const absl::Status& loss);

  // Deletes old jobs, and has the store collect the rest.
  absl::Status Collect();

 private:
  // A job as it stands while `control` is held.
  struct Standing {
    JobRecord record;
    Coordinator::Job active;  // Null if it is finished.
  };
  absl::StatusOr<Standing> Look(const std::string& id);

  absl::StatusOr<v1::Job> LoadAndDescribe(const std::string& id, v1::JobSpec& spec);
  // By frame. Fails if the job may not write there.
  absl::StatusOr<std::map<int, std::string>> PathsToDeliver(const v1::JobSpec& spec);
  absl::Status CheckUnclaimed(const std::map<int, std::string>& paths);
  absl::Status CheckRoom();
  absl::Status Reopen(JobRecord record);

  Coordinator& coordinator_;
  JobRecords records_;
};

}  // namespace residua
