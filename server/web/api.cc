#include "server/web/api.h"

#include <google/protobuf/util/json_util.h>
#include <httplib.h>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "core/base/status.h"
#include "server/coordinator/job_control.h"
#include "server/coordinator/worker_desk.h"
#include "server/web/frame_preview.h"

namespace residua {
namespace {

using httplib::Request;
using httplib::Response;

template <typename Message>
absl::Status AnswerInJson(const absl::StatusOr<Message>& message, Response& response) {
  RETURN_IF_ERROR(message.status());
  google::protobuf::util::JsonPrintOptions style;
  style.always_print_primitive_fields = true;
  style.preserve_proto_field_names = true;
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(*message, &json, style).ok()) {
    return absl::InternalError("the answer has no form in JSON.");
  }
  response.set_content(json, "application/json");
  return absl::OkStatus();
}

absl::Status AnswerInPng(const absl::StatusOr<std::string>& png, Response& response) {
  if (png.ok()) response.set_content(*png, "image/png");
  return png.status();
}

template <typename ListRequest>
ListRequest PageOf(const Request& request) {
  ListRequest list;
  list.set_page_size(ParseNumber(request.get_param_value("page_size")).value_or(0));
  list.set_page_token(request.get_param_value("page_token"));
  if constexpr (requires { list.job_id(); }) list.set_job_id(request.matches[1]);
  return list;
}

// ?search=TEXT&user=NAME&states=queued,running&order=priority&reverse=1
absl::StatusOr<v1::ListJobsRequest> JobFilterOf(const Request& request) {
  auto list = PageOf<v1::ListJobsRequest>(request);
  list.set_search(request.get_param_value("search"));
  list.set_user(request.get_param_value("user"));
  list.set_reverse(request.get_param_value("reverse") == "1");
  const std::string states = absl::AsciiStrToUpper(request.get_param_value("states"));
  for (const absl::string_view word : absl::StrSplit(states, ',', absl::SkipEmpty())) {
    v1::JobState state{};
    if (!v1::JobState_Parse(absl::StrCat("JOB_STATE_", word), &state)) {
      return absl::InvalidArgumentError("there is no such state of a job.");
    }
    list.add_states(state);
  }
  const std::string word = absl::AsciiStrToUpper(request.get_param_value("order"));
  v1::JobOrder order{};
  if (!word.empty() && !v1::JobOrder_Parse("JOB_ORDER_" + word, &order)) {
    return absl::InvalidArgumentError("there is no such order of jobs.");
  }
  list.set_order(order);
  return list;
}

absl::Status NoSuchAction() { return absl::NotFoundError("there is no such action."); }

absl::Status ActOnJob(Coordinator& coordinator, const std::string& id, const std::string& action,
                      const Request& request, Response& response) {
  JobControl control(coordinator);
  if (action == "delete") {
    RETURN_IF_ERROR(control.Delete(id, CacheEntries::kGo));
    return AnswerInJson<v1::DeleteJobResponse>(v1::DeleteJobResponse(), response);
  }
  const std::map<std::string, absl::Status (JobControl::*)(const std::string&)> changes = {
      {"pause", &JobControl::Pause},
      {"resume", &JobControl::Resume},
      {"cancel", &JobControl::Cancel},
      {"retry", &JobControl::Retry}};
  if (const auto change = changes.find(action); change != changes.end()) {
    RETURN_IF_ERROR((control.*change->second)(id));
  } else if (action == "set") {
    v1::UpdateJobRequest update;
    update.set_job_id(id);
    ASSIGN_OR_RETURN(const int priority, ParseNumber(request.get_param_value("priority")));
    update.set_priority(priority);
    RETURN_IF_ERROR(control.Update(update));
  } else {
    return NoSuchAction();
  }
  return AnswerInJson(JobViews(coordinator).Get(id, /*with_view_table=*/false), response);
}

absl::Status ActOnWorker(Coordinator& coordinator, const std::string& id, const std::string& action,
                         Response& response) {
  WorkerDesk desk(coordinator);
  if (action == "drain") {
    v1::DrainWorkerRequest drain;
    drain.set_worker(id);
    return AnswerInJson(desk.Drain(drain), response);
  }
  if (action != "sleep" && action != "wake") return NoSuchAction();
  v1::SleepWorkerResponse changed;
  ASSIGN_OR_RETURN(*changed.mutable_workers(), desk.SetAsleep(id, action == "sleep"));
  return AnswerInJson<v1::SleepWorkerResponse>(changed, response);
}

}  // namespace

absl::StatusOr<int> ParseNumber(const std::string& text) {
  if (int number = 0; absl::SimpleAtoi(text, &number)) return number;
  return absl::InvalidArgumentError("\"" + text + "\" is not a whole number.");
}

void AddApiRoutes(Coordinator& coordinator, const AddRoute& get) {
  const std::string job = R"(/api/jobs/(\w{1,64}))";
  const std::string png = R"(/(-?\d{1,10})\.png)";
  get("/api/jobs", [&](const Request& request, Response& response) -> absl::Status {
    ASSIGN_OR_RETURN(const v1::ListJobsRequest filter, JobFilterOf(request));
    return AnswerInJson(JobViews(coordinator).List(filter), response);
  });
  get("/api/workers", [&](const Request& request, Response& response) {
    return AnswerInJson(WorkerDesk(coordinator).List(PageOf<v1::ListWorkersRequest>(request)),
                        response);
  });
  get(job, [&](const Request& request, Response& response) {
    return AnswerInJson(JobViews(coordinator).Get(request.matches[1], /*with_view_table=*/false),
                        response);
  });
  get(job + "/frames", [&](const Request& request, Response& response) {
    return AnswerInJson(JobViews(coordinator).ListFrames(PageOf<v1::ListFramesRequest>(request)),
                        response);
  });
  get(job + "/events", [&](const Request& request, Response& response) {
    return AnswerInJson(JobViews(coordinator).ListEvents(PageOf<v1::ListEventsRequest>(request)),
                        response);
  });
  get(job + "/frames" + png, [&](const Request& request, Response& response) -> absl::Status {
    ASSIGN_OR_RETURN(const int frame, ParseNumber(request.matches[2]));
    std::optional<int> less;
    if (request.has_param("less")) {
      ASSIGN_OR_RETURN(less, ParseNumber(request.get_param_value("less")));
    }
    FrameSender frames(coordinator);
    return AnswerInPng(FramePreview(frames, request.matches[1], frame, less), response);
  });
  get(job + "/sketches" + png, [&](const Request& request, Response& response) -> absl::Status {
    ASSIGN_OR_RETURN(const int frame, ParseNumber(request.matches[2]));
    return AnswerInPng(FrameSender(coordinator).Sketch(request.matches[1], frame), response);
  });
}

absl::Status Act(Coordinator& coordinator, const Request& request, Response& response) {
  // Another site's page can send this header only if a preflight allows it, and none does.
  if (!request.has_header("X-Residua-Action")) {
    return absl::PermissionDeniedError("an action needs the header X-Residua-Action.");
  }
  const std::vector<std::string> path = absl::StrSplit(request.path, '/');
  if (request.method != "POST" || path.size() != 5 || path[1] != "api") return NoSuchAction();
  if (path[2] == "jobs") return ActOnJob(coordinator, path[3], path[4], request, response);
  return path[2] == "workers" ? ActOnWorker(coordinator, path[3], path[4], response)
                              : NoSuchAction();
}

}  // namespace residua
