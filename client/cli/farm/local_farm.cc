#include "client/cli/farm/local_farm.h"

#include <optional>
#include <thread>

#include "client/cli/exit_code.h"
#include "client/cli/exporters/child_process.h"
#include "core/base/status.h"
#include "server/server.h"
#include "worker/worker.h"

namespace residua::client {

absl::Status RunLocally(const Context& context, const std::shared_ptr<const Shot>& shot,
                        const v1::JobSpec& spec, const std::shared_ptr<const Denoiser>& denoiser,
                        const std::function<absl::Status(FarmClient&, const v1::Job&)>& follow) {
  const LocalFlags& flags = context.options.local;
  std::stop_source stop = context.interruption.Defer();
  const auto hand_over = [&shot](const auto&...) { return shot; };

  ServerOptions server_options{
      .state = flags.state, .resume_jobs = false, .sketches = false, .load_shot = hand_over};
  if (flags.threads == 1) server_options.threads = 1;
  std::optional<TemporaryFolder> scratch;
  if (flags.state.empty()) {
    ASSIGN_OR_RETURN(scratch, ScratchFolder(context.interruption));
    server_options.state = scratch->path();
    server_options.fsync = false;
  }
  const auto server = Server::Start(std::move(server_options));
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, server.status()));

  // Declared after the server, so that the worker leaves first.
  absl::Status worker_outcome;
  std::jthread worker([&, connection = (*server)->Connect()](const std::stop_token& done) {
    worker_outcome = RunWorker(
        connection, {.threads = flags.threads, .denoiser = denoiser, .load_shot = hand_over}, done);
    if (!worker_outcome.ok()) stop.request_stop();
  });

  FarmClient farm((*server)->Connect(), context.reporter, std::chrono::seconds(0));
  farm.StopOn(stop.get_token());
  const absl::StatusOr<v1::Job> job = farm.Submit(spec, "");
  const absl::Status outcome = job.ok() ? follow(farm, *job) : job.status();
  worker.request_stop();
  worker.join();

  if (job.ok() && !scratch) farm.Abandon(job->id());
  return outcome.ok() || worker_outcome.ok() ? outcome : worker_outcome;
}

}  // namespace residua::client
