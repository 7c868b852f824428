// The calls that commands make to a server, here or in another process.
#pragma once

#include <chrono>
#include <functional>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/flags/options.h"
#include "client/cli/messages/reporter.h"
#include "residua/v1/jobs.pb.h"
#include "residua/v1/workers.pb.h"
#include "rpc/connection.h"
#include "rpc/transfer.h"

namespace residua::client {

// A call that finds the server gone is made again until it is back, or `patience` runs out.
// Once `stop` is requested, calls fail with Cancelled.
class FarmClient {
 public:
  template <typename Item>
  using Visitor = std::function<absl::Status(const Item&)>;

  // Fails at once if the server is not there, or refuses us.
  static absl::StatusOr<FarmClient> Connect(const ServerFlags& flags, Reporter& reporter);

  FarmClient(Connection connection, Reporter& reporter, std::chrono::duration<double> patience);

  void StopOn(std::stop_token stop) { stop_ = std::move(stop); }
  const std::string& address() const { return connection_.address(); }

  absl::StatusOr<std::vector<std::string>> FindMissing(std::span<const std::string> hashes);
  absl::Status Upload(const std::string& sha256, std::string_view bytes);
  absl::StatusOr<v1::Job> Submit(const v1::JobSpec& spec, const std::string& request_id);

  absl::StatusOr<v1::GetJobResponse> GetJob(const std::string& id, bool with_view_table = false);
  // A `limit` of zero is none.
  absl::StatusOr<std::vector<v1::Job>> ListJobs(v1::ListJobsRequest filter, size_t limit);
  absl::Status ForEachFrame(const std::string& id, const Visitor<v1::Frame>& visit);
  absl::StatusOr<FetchedFrame> Fetch(const std::string& id, int frame);
  absl::StatusOr<std::string> FetchSketch(const std::string& id, int frame);
  absl::StatusOr<std::vector<v1::JobEvent>> ListEvents(const std::string& id);

  // Until the job ends, or `visit` returns false. After a reconnection, frames are named again.
  using Watcher = std::function<absl::StatusOr<bool>(const v1::WatchJobResponse&)>;
  absl::StatusOr<v1::Job> Watch(const std::string& id, const Watcher& visit);

  absl::StatusOr<v1::Job> Update(const v1::UpdateJobRequest& request);
  absl::StatusOr<v1::Job> Pause(const std::string& id);
  absl::StatusOr<v1::Job> Resume(const std::string& id);
  absl::StatusOr<v1::Job> Cancel(const std::string& id);
  absl::StatusOr<v1::Job> Retry(const std::string& id);
  absl::Status Delete(const std::string& id);
  // One brief attempt to delete it, even after a stop.
  void Abandon(const std::string& id);

  absl::StatusOr<std::vector<v1::Worker>> ListWorkers();
  absl::StatusOr<std::vector<v1::Worker>> Drain(const std::string& worker);
  absl::StatusOr<std::vector<v1::Worker>> Sleep(const std::string& worker);
  absl::StatusOr<std::vector<v1::Worker>> Wake(const std::string& worker);

 private:
  using Clock = std::chrono::steady_clock;

  template <typename Stub, typename Request, typename Response>
  using Method = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

  template <typename Attempt>
  auto Persist(const Attempt& attempt) -> decltype(attempt());
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<Response> Call(Method<Stub, Request, Response> method, const Request& request);
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<v1::Job> Control(Method<Stub, Request, Response> method, const std::string& id);
  template <typename Stub, typename Request, typename Response>
  absl::StatusOr<std::vector<v1::Worker>> OnWorkers(Method<Stub, Request, Response> method,
                                                    const std::string& worker);

  // Sleeps a moment after a transient error. Fails if it is time to give up.
  absl::Status WaitForServer(const absl::Status& error);

  Connection connection_;
  Reporter& reporter_;
  std::chrono::duration<double> patience_;
  bool direct_blobs_ = false;
  std::stop_token stop_;
  std::optional<Clock::time_point> away_since_;
};

// Ok if it succeeded or goes on; else why not, with the exit code for that.
absl::Status OutcomeOf(const v1::Job& job);

}  // namespace residua::client
