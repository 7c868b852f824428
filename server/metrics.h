// What a server tells Prometheus.
#pragma once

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

  // In Prometheus' text format.
  std::string Scrape(Coordinator& coordinator) const;

 private:
  struct Calls;
  std::unique_ptr<Calls> calls_;
};

}  // namespace residua
