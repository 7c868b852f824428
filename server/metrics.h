// What a server tells Prometheus.
#pragma once

#include <atomic>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "server/options.h"

namespace residua {

class Coordinator;

class Metrics {
 public:
  Metrics();
  ~Metrics();

  void CountCall(const char* method, absl::StatusCode code, Seconds took);

  // A connection was turned away. For a few seconds after that, the server is not healthy.
  void CountRefusal(Seconds now);
  bool IsRefusing(Seconds now) const { return now.count() < refusing_until_; }

  // In Prometheus' text format.
  std::string Scrape(Coordinator& coordinator) const;

 private:
  struct Calls;
  std::unique_ptr<Calls> calls_;
  std::atomic<double> refusing_until_ = 0;
};

}  // namespace residua
