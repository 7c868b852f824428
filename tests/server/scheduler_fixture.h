// A scheduler on a clock that the test moves, with workers that the test plays.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <deque>
#include <map>
#include <string>
#include <vector>

#include "server/leases/scheduler.h"

namespace residua {

class SchedulerRig {
 public:
  // Each task is expected to take a second.
  static constexpr double kRaysPerTask = 1 / 3e-7;

  SchedulerRig() {
    options.clock.steady = [this] { return now; };
  }

  ScheduledJob& AddJob(const std::string& id, int tasks, const std::string& user = "ann",
                       int priority = 0) {
    v1::Pass& pass = passes.emplace_back();
    pass.set_id(1);
    pass.set_task_count(tasks);
    pass.set_estimated_rays(kRaysPerTask * tasks);
    TaskQueue queue;
    queue.Add({&pass}, {});
    ScheduledJob& job = scheduler.AddJob({.id = id,
                                          .number = std::ssize(passes),
                                          .user = user,
                                          .priority = priority,
                                          .scene_key = "scene of " + id,
                                          .proven = true});
    scheduler.ReplaceTasks(job, std::move(queue));
    scheduler.SetRunnable(job, true);
    return job;
  }

  // The worker says what it holds, and does as it is told.
  v1::SyncResponse Call(const std::string& name, uint32_t wanted = 1) {
    v1::SyncRequest request = RequestOf(name);
    request.set_wanted(wanted);
    v1::SyncResponse response;
    scheduler.Reconcile(Record(name), request, response);
    Obey(name, response);
    return response;
  }

  v1::SyncRequest RequestOf(const std::string& name) {
    v1::SyncRequest request;
    request.set_sequence(++sequence);
    request.mutable_held()->Add(held[name].begin(), held[name].end());
    request.mutable_scenes()->Add(scenes[name].begin(), scenes[name].end());
    return request;
  }

  void Obey(const std::string& name, const v1::SyncResponse& response) {
    for (const v1::TaskId& dropped : response.dropped()) {
      std::erase_if(held[name], [&](const v1::TaskId& task) {
        return task.SerializeAsString() == dropped.SerializeAsString();
      });
    }
    for (const v1::Assignment& given : response.assignments()) held[name].push_back(given.task());
  }

  // The worker finishes or fails its first task. Returns whether that was still needed.
  bool Deliver(const std::string& name, const std::string& error = "", double cpu_seconds = 1) {
    const std::optional<HeldTask> task = scheduler.Find(held[name].front());
    held[name].pop_front();
    if (!task) return false;
    if (error.empty()) {
      scheduler.Complete(Record(name), *task, cpu_seconds);
    } else {
      scheduler.Fail(Record(name), *task, error);
    }
    return true;
  }

  // Hearing from a worker is what gives its record.
  WorkerRecord& Record(const std::string& name) {
    v1::SyncRequest request;
    request.set_worker_id(name);
    request.set_name(name.substr(0, name.find('/')));  // "a/1" and "a/2" share a machine.
    request.set_can_denoise(name.ends_with("denoiser"));
    WorkerRecord& worker = **scheduler.roster().Enter(request);
    scheduler.roster().Leave(worker);
    return worker;
  }

  v1::WorkerState StateOf(const std::string& name) {
    return scheduler.roster().Describe(scheduler.roster().workers().at(name)).state();
  }

  // Time passes, in which only these workers call.
  void Pass(int seconds, const std::vector<std::string>& calling = {}) {
    for (int i = 0; i < seconds; ++i) {
      scheduler.Tick();
      now += Seconds(1);
      for (const std::string& name : calling) Call(name, 0);
    }
    scheduler.Tick();
  }

  std::vector<uint32_t> Indices(const std::string& name) {
    std::vector<uint32_t> indices;
    for (const v1::TaskId& task : held[name]) indices.push_back(task.index());
    return indices;
  }

  Seconds now{1000};
  ServerOptions options;
  std::map<std::string, std::string> failed_jobs;
  Scheduler scheduler{
      options,
      {[](const std::string&) {},
       [this](const std::string& id, const std::string& error) { failed_jobs[id] = error; },
       [](const auto&...) {}}};
  std::deque<v1::Pass> passes;
  std::map<std::string, std::deque<v1::TaskId>> held;
  std::map<std::string, std::vector<v1::HeldScene>> scenes;
  uint64_t sequence = 0;
};

}  // namespace residua
