// The routes under /api/, which the dashboard uses.
#pragma once

#include <functional>
#include <string>

#include "absl/status/statusor.h"
#include "server/coordinator/coordinator.h"

namespace httplib {
struct Request;
struct Response;
}  // namespace httplib

namespace residua {

// It is called once the request is admitted. An error becomes the answer.
using ApiHandler = std::function<absl::Status(const httplib::Request&, httplib::Response&)>;
using AddRoute = std::function<void(const std::string& pattern, ApiHandler handler)>;

// Those that only read.
void AddApiRoutes(Coordinator& coordinator, const AddRoute& get);
void AddDownloadRoutes(Coordinator& coordinator, const AddRoute& get);

// POST /api/jobs/ID/ACTION and /api/workers/ID/ACTION
absl::Status Act(Coordinator& coordinator, const httplib::Request& request,
                 httplib::Response& response);

absl::StatusOr<int> ParseNumber(const std::string& text);

}  // namespace residua
