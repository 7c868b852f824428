#include "server/store/job_records.h"

#include <utility>

#include "core/base/status.h"
#include "rpc/text.h"

namespace residua {
namespace {

// Parses stored messages inside a transaction, and remembers whether one was damaged.
class Parser {
 public:
  void operator()(google::protobuf::MessageLite& message, const std::string& bytes) {
    damaged_ |= !message.ParseFromString(bytes);
  }

  // The outcome of the transaction that it was used in.
  absl::Status Verdict(const absl::Status& read) const {
    return damaged_ ? absl::InternalError("a record in the server's database is damaged") : read;
  }

 private:
  bool damaged_ = false;
};

v1::Frame DescribeFrame(Sql& sql, Parser& parse, int64_t job, const std::string& plan) {
  v1::Frame frame;
  parse(*frame.mutable_plan(), plan);
  constexpr const char* kNode = "SELECT sha256, cpu_seconds, rays FROM nodes WHERE job=? AND id=?";
  if (Sql::Rows node = sql.Query(kNode, job, frame.plan().node()); node.Next()) {
    frame.set_film_sha256(node.Text(0));
    frame.set_ready(!frame.film_sha256().empty());
  }
  for (const uint32_t pass : frame.plan().passes()) {
    if (Sql::Rows node = sql.Query(kNode, job, pass); node.Next()) {
      frame.set_cpu_seconds(frame.cpu_seconds() + node.Real(1));
      frame.set_rays(frame.rays() + node.Int(2));
    }
  }
  return frame;
}

// With a JobQuery's states, user and search as the first three parameters.
#define RESIDUA_MATCHING_JOBS                                \
  " FROM jobs WHERE (1 << state) & ?1 AND ?2 IN ('', user) " \
  "AND (?3 = '' OR instr(lower(name || char(10) || user || char(10) || id), lower(?3))) "

constexpr const char* kNewestJobs =
    "SELECT number" RESIDUA_MATCHING_JOBS "AND number < ?4 ORDER BY number DESC LIMIT ?5 OFFSET ?6";
// ?7 is a JobOrder, and ?8 whether it is reversed.
constexpr const char* kSortedJobs =
    "SELECT number FROM (SELECT number, CASE ?7 WHEN 2 THEN -priority WHEN 3 THEN lower(name) "
    "WHEN 4 THEN lower(user) WHEN 5 THEN state ELSE -number END AS key" RESIDUA_MATCHING_JOBS
    "AND number < ?4) ORDER BY iif(?8, 0, key), iif(?8, key, 0) DESC, number DESC "
    "LIMIT ?5 OFFSET ?6";
constexpr const char* kCountOfJobs = "SELECT count(*)" RESIDUA_MATCHING_JOBS;

#undef RESIDUA_MATCHING_JOBS

std::string ObjectNamesOf(const v1::Plan& plan) {
  v1::GetJobResponse names;
  *names.mutable_object_names() = plan.object_names();
  return names.SerializeAsString();
}

}  // namespace

bool IsFinished(v1::JobState state) {
  return state == v1::JOB_STATE_SUCCEEDED || state == v1::JOB_STATE_FAILED ||
         state == v1::JOB_STATE_CANCELLED;
}

absl::StatusOr<int64_t> JobRecords::Add(const v1::Job& job, const v1::JobSpec& spec,
                                        const RequestStamp& request,
                                        const std::map<int, std::string>& paths) {
  RETURN_IF_ERROR(store_.disk().Admit(spec.ByteSizeLong()));
  int64_t number = 0;
  RETURN_IF_ERROR(store_.Write([&](Sql& sql) {
    sql.Run("INSERT INTO jobs VALUES (NULL, ?, nullif(?, ''), ?, ?, ?, NULL, ?, ?, ?)", job.id(),
            request.id, request.spec_sha256, job.user(), job.state(),
            SqlBytes{job.SerializeAsString()}, job.name(), job.priority());
    if (Sql::Rows row = sql.Query("SELECT last_insert_rowid()"); row.Next()) number = row.Int(0);
    sql.Run("INSERT INTO specs VALUES (?, ?)", number, SqlBytes{spec.SerializeAsString()});
    for (const v1::JobFile& file : spec.files()) {
      sql.Run("INSERT OR IGNORE INTO holds VALUES (?, ?)", number, file.sha256());
      sql.Run("DELETE FROM uploads WHERE sha256 = ?", file.sha256());
    }
    for (const auto& [frame, path] : paths) {
      sql.Run("REPLACE INTO deliveries VALUES (?, ?, ?, 0)", path, number, frame);
    }
  }));
  return number;
}

absl::Status JobRecords::Update(const JobRecord& record, const std::string& announcement) {
  return store_.Write([&](Sql& sql) {
    sql.Run(
        "UPDATE jobs SET state = ?, finished = iif(?, ?, NULL), record = ?, priority = ? "
        "WHERE number = ?",
        record.job.state(), IsFinished(record.job.state()), store_.now(),
        SqlBytes{record.job.SerializeAsString()}, record.job.priority(), record.number);
    if (announcement.empty()) return;
    sql.Run("INSERT INTO outbox VALUES (NULL, ?, ?)", store_.now(), announcement);
  });
}

absl::Status JobRecords::Delete(int64_t job, CacheEntries cache_entries) {
  std::vector<std::string> blobs;
  RETURN_IF_ERROR(store_.Write([&](Sql& sql) {
    blobs = sql.Texts(
        "SELECT sha256 FROM results WHERE job = ?1 AND bytes IS NULL UNION "
        "SELECT sha256 FROM nodes WHERE job = ?1 AND bytes IS NULL UNION "
        "SELECT sha256 FROM keepsakes WHERE job = ?1 UNION "
        "SELECT sha256 FROM holds WHERE job = ?1",
        job);
    if (cache_entries == CacheEntries::kGo) sql.Run("DELETE FROM keepsakes WHERE job = ?", job);
    sql.Run("DELETE FROM jobs WHERE number = ?", job);
    sql.Run("PRAGMA incremental_vacuum");
  }));
  store_.Release(blobs);
  return absl::OkStatus();
}

absl::StatusOr<JobRecord> JobRecords::Find(const std::string& id) {
  JobRecord record;
  Parser parse;
  RETURN_IF_ERROR(parse.Verdict(store_.Read([&](Sql& sql) {
    if (Sql::Rows row = sql.Query("SELECT number, record FROM jobs WHERE id = ?", id); row.Next()) {
      record.number = row.Int(0);
      parse(record.job, row.Text(1));
    }
  })));
  if (record.number != 0) return record;
  return absl::NotFoundError("the server has no job \"" + Printable(id, 64) +
                             "\". `residua jobs` lists those that it has.");
}

absl::StatusOr<std::optional<std::string>> JobRecords::FindRequest(const RequestStamp& request) {
  std::optional<std::string> id;
  bool same = true;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows row = sql.Query("SELECT id, request_sha256 FROM jobs WHERE request_id=?", request.id);
    if (!row.Next()) return;
    id = row.Text(0);
    same = row.Text(1) == request.spec_sha256;
  }));
  if (same) return id;
  return absl::AlreadyExistsError("request id \"" + request.id + "\" made job " + id.value_or("") +
                                  ", which differs from this one. Use a new request id.");
}

absl::StatusOr<std::vector<JobRecord>> JobRecords::List(const JobQuery& query) {
  std::vector<JobRecord> records;
  Parser parse;
  RETURN_IF_ERROR(parse.Verdict(store_.Read([&](Sql& sql) {
    const auto list = [&](const char* text, const auto&... more) {
      Sql::Rows rows = sql.Query(text, query.states, query.user, query.search, query.before,
                                 query.limit, query.skip, more...);
      while (rows.Next()) records.push_back({rows.Int(0)});
    };
    query.order == v1::JOB_ORDER_SUBMITTED && !query.reverse
        ? list(kNewestJobs)
        : list(kSortedJobs, query.order, query.reverse);
    for (auto& [number, job] : records) {
      Sql::Rows row = sql.Query("SELECT record FROM jobs WHERE number = ?", number);
      if (row.Next()) parse(job, row.Text(0));
    }
  })));
  return records;
}

absl::StatusOr<int64_t> JobRecords::Count(const JobQuery& query) {
  int64_t count = 0;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows row = sql.Query(kCountOfJobs, query.states, query.user, query.search);
    if (row.Next()) count = row.Int(0);
  }));
  return count;
}

absl::StatusOr<std::vector<int64_t>> JobRecords::FinishedBefore(double time) {
  std::vector<int64_t> jobs;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query("SELECT number FROM jobs WHERE finished < ?", time);
    while (rows.Next()) jobs.push_back(rows.Int(0));
  }));
  return jobs;
}

absl::StatusOr<v1::JobSpec> JobRecords::Spec(int64_t job) {
  v1::JobSpec spec;
  Parser parse;
  RETURN_IF_ERROR(parse.Verdict(store_.Read([&](Sql& sql) {
    Sql::Rows row = sql.Query("SELECT spec FROM specs WHERE job = ?", job);
    if (row.Next()) parse(spec, row.Text(0));
  })));
  if (spec.shot().empty()) return absl::NotFoundError("the job has been deleted");
  return spec;
}

absl::Status JobRecords::AddRound(int64_t job, int round, v1::Plan& plan) {
  const std::string bytes = plan.SerializeAsString();
  RETURN_IF_ERROR(store_.disk().Admit(bytes.size()));
  Parser parse;
  return parse.Verdict(store_.WriteFor(job, [&](Sql& sql) {
    if (Sql::Rows row = sql.Query("SELECT plan FROM rounds WHERE job=? AND number=?", job, round);
        row.Next()) {
      return parse(plan, row.Text(0));
    }
    sql.Run("INSERT INTO rounds VALUES (?, ?, ?, ?)", job, round, SqlBytes{ObjectNamesOf(plan)},
            SqlBytes{bytes});
    for (const v1::Given& given : plan.given()) {
      sql.Run("INSERT INTO nodes (job, id, sha256) VALUES (?, ?, ?)", job, given.id(),
              given.blob());
    }
    for (int position = 0; const v1::FramePlan& frame : plan.frames()) {
      sql.Run("INSERT INTO frames VALUES (?, ?, ?, ?, ?)", job, position++, frame.frame(),
              frame.node(), SqlBytes{frame.SerializeAsString()});
    }
  }));
}

absl::StatusOr<std::vector<v1::Plan>> JobRecords::Rounds(int64_t job) {
  std::vector<v1::Plan> rounds;
  Parser parse;
  RETURN_IF_ERROR(parse.Verdict(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query("SELECT plan FROM rounds WHERE job = ? ORDER BY number", job);
    while (rows.Next()) parse(rounds.emplace_back(), rows.Text(0));
  })));
  return rounds;
}

absl::StatusOr<std::vector<std::string>> JobRecords::ObjectNames(int64_t job) {
  v1::GetJobResponse names;
  Parser parse;
  RETURN_IF_ERROR(parse.Verdict(store_.Read([&](Sql& sql) {
    Sql::Rows row = sql.Query("SELECT names FROM rounds WHERE job = ? ORDER BY number DESC", job);
    if (row.Next()) parse(names, row.Text(0));
  })));
  return std::vector(names.object_names().begin(), names.object_names().end());
}

absl::StatusOr<std::vector<v1::Frame>> JobRecords::Frames(int64_t job, int64_t first,
                                                          int64_t limit) {
  std::vector<v1::Frame> frames;
  Parser parse;
  RETURN_IF_ERROR(parse.Verdict(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query(
        "SELECT plan FROM frames WHERE job = ? AND position >= ? ORDER BY position LIMIT ?", job,
        first, limit);
    while (rows.Next()) frames.push_back(DescribeFrame(sql, parse, job, rows.Text(0)));
  })));
  return frames;
}

absl::StatusOr<std::optional<v1::Frame>> JobRecords::Frame(int64_t job, int frame) {
  std::optional<v1::Frame> found;
  Parser parse;
  RETURN_IF_ERROR(parse.Verdict(store_.Read([&](Sql& sql) {
    Sql::Rows row = sql.Query("SELECT plan FROM frames WHERE job = ? AND frame = ?", job, frame);
    if (row.Next()) found = DescribeFrame(sql, parse, job, row.Text(0));
  })));
  return found;
}

absl::StatusOr<std::vector<int>> JobRecords::ReadyFrames(int64_t job) {
  std::vector<int> frames;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query(
        "SELECT frame FROM frames CROSS JOIN nodes ON nodes.job = frames.job AND id = node "
        "WHERE frames.job = ? AND sha256 IS NOT NULL ORDER BY position",
        job);
    while (rows.Next()) frames.push_back(rows.Int(0));
  }));
  return frames;
}

absl::StatusOr<std::vector<v1::PassCost>> JobRecords::Passes(int64_t job, int64_t first,
                                                             int64_t limit) {
  std::vector<v1::PassCost> passes;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    Sql::Rows rows = sql.Query(
        "SELECT id, round, cpu_seconds, rays FROM nodes "
        "WHERE job = ? AND id >= ? AND round IS NOT NULL ORDER BY id LIMIT ?",
        job, first, limit);
    while (rows.Next()) {
      v1::PassCost& pass = passes.emplace_back();
      pass.set_id(rows.Int(0));
      pass.set_round(rows.Int(1));
      pass.set_cpu_seconds(rows.Real(2));
      pass.set_rays(rows.Int(3));
    }
  }));
  return passes;
}

}  // namespace residua
