// Tells the server's owner when a job ends.
#pragma once

#include <stop_token>
#include <string>

#include "residua/v1/jobs.pb.h"
#include "server/store/store.h"

namespace residua {

// The JSON that is posted for a finished job.
std::string AnnouncementOf(const v1::Job& job);

// Posts what is in the store's outbox, in order, until `stop`. Each is tried until it is taken,
// refused for good, or a day old. So one may come twice, but a restart loses none.
void KeepAnnouncing(const std::stop_token& stop, const ServerOptions& options, Store& store);

}  // namespace residua
