#include "server/store/farm_records.h"

#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace residua {

absl::Status FarmRecords::AddEvents(std::span<const NumberedEvent> events) {
  constexpr int kEventsKeptAtEachEnd = 1000;
  return store_.Write([&](Sql& sql) {
    for (const auto& [job, event] : events) {
      sql.Run(
          "INSERT INTO events SELECT ?1, (SELECT ifnull(max(number), 0) + 1 FROM events "
          "WHERE job = ?1), ?2 FROM jobs WHERE number = ?1",
          job, SqlBytes{event.SerializeAsString()});
      sql.Run(
          "DELETE FROM events WHERE job = ?1 AND number > ?2 "
          "AND number = (SELECT max(number) FROM events WHERE job = ?1) - ?2",
          job, kEventsKeptAtEachEnd);
    }
  });
}

absl::StatusOr<std::vector<NumberedEvent>> FarmRecords::Events(int64_t job, int64_t first,
                                                               int64_t limit) {
  std::vector<NumberedEvent> events;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query(
        "SELECT number, event FROM events WHERE job = ? AND number >= ? ORDER BY number LIMIT ?",
        job, first, limit);
    while (rows.Next()) {
      v1::JobEvent& event = events.emplace_back(NumberedEvent{rows.Int(0)}).event;
      if (!event.ParseFromString(rows.Text(1))) event.set_message("(this entry is damaged)");
    }
  }));
  return events;
}

absl::Status FarmRecords::AddSketch(int64_t job, int frame, const std::string& film) {
  return store_.WriteFor(job, [&](Sql& sql) {
    sql.Run("REPLACE INTO sketches VALUES (?, ?, ?)", job, frame, SqlBytes{film});
  });
}

absl::StatusOr<std::vector<int>> FarmRecords::SketchedFrames(int64_t job) {
  std::vector<int> frames;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query("SELECT frame FROM sketches WHERE job = ? ORDER BY frame", job);
    while (rows.Next()) frames.push_back(rows.Int(0));
  }));
  return frames;
}

absl::StatusOr<std::string> FarmRecords::Sketch(int64_t job, int frame) {
  std::vector<std::string> films;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    films = sql.Texts("SELECT film FROM sketches WHERE job = ? AND frame = ?", job, frame);
  }));
  if (!films.empty()) return std::move(films[0]);
  return absl::NotFoundError(absl::StrCat("the job has no sketch of frame ", frame, "."));
}

absl::StatusOr<std::optional<PathClaim>> FarmRecords::ClaimOn(const std::string& path) {
  std::optional<PathClaim> claim;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows row = sql.Query(
        "SELECT id, finished NOT NULL FROM deliveries JOIN jobs ON number = job WHERE path = ?",
        path);
    if (row.Next()) claim = PathClaim{row.Text(0), row.Int(1) != 0};
  }));
  return claim;
}

absl::Status FarmRecords::MarkDelivered(int64_t job, const std::string& path) {
  return store_.Write([&](Sql& sql) {
    sql.Run("UPDATE deliveries SET done = 1 WHERE path = ? AND job = ?", path, job);
  });
}

absl::StatusOr<std::set<int>> FarmRecords::DeliveredFrames(int64_t job) {
  std::set<int> frames;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query("SELECT frame FROM deliveries WHERE job = ? AND done", job);
    while (rows.Next()) frames.insert(rows.Int(0));
  }));
  return frames;
}

absl::StatusOr<std::set<std::string>> FarmRecords::Sleepers() {
  std::vector<std::string> names;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) { names = sql.Texts("SELECT worker FROM sleepers"); }));
  return std::set(names.begin(), names.end());
}

absl::Status FarmRecords::SetSleepers(const std::set<std::string>& sleepers) {
  return store_.Write([&](Sql& sql) {
    sql.Run("DELETE FROM sleepers");
    for (const std::string& name : sleepers) sql.Run("INSERT INTO sleepers VALUES (?)", name);
  });
}

absl::StatusOr<std::optional<Announcement>> FarmRecords::NextAnnouncement() {
  std::optional<Announcement> next;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows row = sql.Query("SELECT number, time, body FROM outbox ORDER BY number LIMIT 1");
    if (row.Next()) next = Announcement{row.Int(0), row.Real(1), row.Text(2)};
  }));
  return next;
}

absl::Status FarmRecords::DropAnnouncement(int64_t number) {
  return store_.Write([&](Sql& sql) { sql.Run("DELETE FROM outbox WHERE number = ?", number); });
}

}  // namespace residua
