// Jobs' histories, on their way to the log and the store.
#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "server/store/farm_records.h"

namespace residua {

// Noting touches no disk, so it can be done under any lock. A crash loses the last moment's notes.
class Journal {
 public:
  Journal(const ServerOptions& options, Store& store) : options_(options), store_(store) {}

  // `job` is its number in the store. Warnings and errors go to the server's log too.
  void Note(int64_t job, const std::string& job_id, v1::EventLevel level,
            const std::string& message, const std::string& worker = "");

  // What cannot be written stays for the next time.
  void Flush();

 private:
  const ServerOptions& options_;
  Store& store_;
  std::mutex flushing_;  // Keeps the order.
  std::mutex mutex_;
  std::vector<NumberedEvent> pending_;
};

void SetTimestamp(Seconds since_epoch, google::protobuf::Timestamp& timestamp);

}  // namespace residua
