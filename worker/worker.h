// Pulls tasks from a server, runs them, and returns what they make.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/denoise/denoiser.h"
#include "core/plan/planner.h"
#include "core/residual/tracer.h"
#include "core/scene/shot.h"
#include "rpc/connection.h"
#include "rpc/log.h"

namespace residua {

struct WorkerOptions {
  // Default: the machine's name.
  std::string name;
  // 0: all the cores that this process may use.
  int threads = 0;
  // What jobs can require of it.
  std::vector<std::string> tags;
  // It gets no job that needs more. 0: any job.
  uint64_t memory_bytes = 0;
  // Where blobs are kept between jobs. Workers may share it. Empty: nothing is kept.
  std::filesystem::path cache;
  uint64_t cache_bytes = uint64_t{10} << 30;
  // Leave after this long without a task, whether or not the server answers. 0: stay.
  std::chrono::duration<double> idle_exit{0};
  // Without one, it gets no job that denoises.
  std::shared_ptr<const Denoiser> denoiser;
  Log log;

  // A process that has loaded the shot already can hand it over here.
  std::function<decltype(LoadShot)> load_shot = LoadShot;
  std::function<decltype(Tracer::Create)> create_tracer = Tracer::Create;
  std::function<decltype(PlanNextRound)> plan_next_round = PlanNextRound;
};

// Works until it is drained, stopped or idle for too long, and waits out a server that is away.
// `drain` lets it finish and deliver the task that it is tracing; `stop` does not. It fails if the
// server refuses its token or its release.
absl::Status RunWorker(const Connection& connection, const WorkerOptions& options,
                       const std::stop_token& stop, const std::stop_token& drain = {});

}  // namespace residua
