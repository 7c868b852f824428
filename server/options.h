// Everything that can be set on a server, with its default.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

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
  // As do this many workers that die on its tasks, unless one of those tasks is done after all.
  int max_deaths = 5;
  // Until a job has traced anything, it runs on this many workers at most.
  size_t trial_workers = 2;
  // A worker that fails this many of a job's tasks in a row is kept from that job for a while. If
  // that happens with `max_failed_jobs` in a row, it is set aside. Each time is twice as long.
  int max_worker_failures = 5;
  size_t max_failed_jobs = 3;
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

struct BucketOptions {
  std::string url;       // s3://BUCKET/PREFIX. Empty: blobs stay in the state folder.
  std::string endpoint;  // http[s]://HOST[:PORT]. Empty: Amazon's, in the region.
  std::string region = "us-east-1";
  std::string access_key;
  std::string secret_key;
  std::string session_token;
  Seconds urls_last{600};
};

struct WebhookOptions {
  std::string url;     // Empty: none.
  std::string secret;  // If set, each request is signed with it.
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

  BucketOptions bucket;
  // Where jobs may have their frames delivered. Empty: nowhere.
  std::filesystem::path output_root;
  WebhookOptions webhook;
  // Whether jobs start with rough pictures of a few frames.
  bool sketches = true;
  // A program and its arguments that run EncodeOnPipes. Empty: frames that no worker is free to
  // encode are encoded in this process.
  std::vector<std::string> encoder;

  // HOST:PORT for gRPC, and for the dashboard and metrics. Empty: none. Port 0: any that is free.
  std::string listen;
  std::string http;
  // If the port in `http` is taken, use any that is free.
  bool http_port_may_move = false;
  Credentials credentials;
  // Listen beyond loopback even without TLS and both tokens.
  bool insecure = false;

  // For upkeep of the store, and as many for delivering. 0: a quarter of the cores, at least two.
  int threads = 0;
  LeasePolicy leases;
  ServerLimits limits;
  Clock clock;
  Log log;

  // A process that has loaded the shot already can hand it over here. Its job then need not list
  // or upload any files.
  std::function<decltype(LoadShot)> load_shot = LoadShot;
};

}  // namespace residua
