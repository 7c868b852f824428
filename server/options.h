// Everything that can be set on a server, with its default.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include "core/plan/planner.h"
#include "core/scene/shot.h"
#include "rpc/log.h"

namespace residua {

using Seconds = std::chrono::duration<double>;

// Leases go by `steady`, which setting the date does not move. No other machine's clock is used.
struct Clock {
  std::function<Seconds()> steady = [] {
    return Seconds(std::chrono::steady_clock::now().time_since_epoch());
  };
  std::function<Seconds()> since_epoch = [] {
    return Seconds(std::chrono::system_clock::now().time_since_epoch());
  };
};

struct LeasePolicy {
  // A worker that is silent for this long loses its tasks. It calls four times in this time.
  Seconds lease{10};
  // A task that fails this often fails its job.
  int max_task_failures = 3;
  // As does one whose worker is lost this often while tracing it, since it may be what kills them.
  int max_task_losses = 20;
  // A worker that fails this many tasks in a row is set aside, for twice as long each time.
  int max_worker_failures = 5;
  Seconds set_aside{60};
  // When nothing else is left, a task is given to a second worker once it has run for this long,
  // and for `straggler_factor` times as long as expected.
  Seconds straggler_after{2};
  double straggler_factor = 3;
  // A lost worker stays in lists for this long.
  Seconds forget_worker{3600};
};

struct ServerLimits {
  uint64_t max_blob_bytes = uint64_t{16} << 30;
  uint32_t max_files_per_job = 50'000;
  uint32_t max_unfinished_jobs = 10'000;
  uint32_t max_workers = 5'000;
  // Work pauses while the disk has less than this free, or a twentieth of its size if that is less.
  uint64_t min_free_bytes = uint64_t{256} << 20;
};

// All empty: no TLS, and anyone who can connect may do anything.
struct Credentials {
  std::string certificate_pem;
  std::string key_pem;
  std::string client_token;
  std::string worker_token;
};

struct ServerOptions {
  // Made if it is not there. One server at a time may use it.
  std::filesystem::path state;
  // Whether what is acknowledged survives a power cut too. Turn it off for a throw-away folder.
  bool fsync = true;
  // If false, unfinished jobs that are found in `state` are not run. Those that list no files,
  // which no other process could load, are deleted; their cache entries stay.
  bool resume_jobs = true;
  // Finished jobs, and cache entries that no job has used, are collected after this long.
  Seconds keep = std::chrono::days(30);

  // HOST:PORT for gRPC, and for the dashboard and metrics. Empty: none. Port 0: any that is free.
  std::string listen;
  std::string http;
  // If the port in `http` is taken, use any that is free.
  bool http_port_may_move = false;
  Credentials credentials;
  // Listen beyond loopback even without TLS and both tokens.
  bool insecure = false;

  // For planning and merging. 0: a quarter of the cores, and at least two.
  int threads = 0;
  // That share the planning of one round, during which its job has no tasks. 0: `threads` if that
  // is given, or else all cores.
  int planner_threads = 0;
  LeasePolicy leases;
  ServerLimits limits;
  Clock clock;
  Log log;

  // A process that has loaded the shot already can hand it over here. Its job then need not list
  // or upload any files.
  std::function<decltype(LoadShot)> load_shot = LoadShot;
  std::function<decltype(PlanNextRound)> plan_next_round = PlanNextRound;
  std::function<decltype(RunMerge)> run_merge = RunMerge;
};

}  // namespace residua
