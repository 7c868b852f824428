#include "server/store/schema.h"

#include <utility>
#include <vector>

#include "residua/v1/jobs.pb.h"

// A new database is made as format 1 and migrated, so there is one path to today's tables.

namespace residua {
namespace {

// A film is `sha256` with its `bytes`, or with NULL there if it is a blob. Times are seconds
// since 1970.
constexpr const char* kFormat1 = R"sql(
  CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE,
    request_id TEXT UNIQUE, request_sha256 TEXT NOT NULL,
    user TEXT NOT NULL, state INTEGER NOT NULL, finished REAL,
    record BLOB NOT NULL  -- A v1.Job.
  );
  CREATE TABLE specs (
    job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
    spec BLOB NOT NULL  -- A v1.JobSpec.
  );
  CREATE TABLE rounds (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, number INTEGER,
    names BLOB,  -- A v1.GetJobResponse with only its object_names.
    plan BLOB,  -- A v1.Plan.
    PRIMARY KEY (job, number)
  );
  CREATE TABLE frames (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, position INTEGER,
    frame INTEGER NOT NULL, node INTEGER NOT NULL,
    plan BLOB,  -- A v1.FramePlan.
    PRIMARY KEY (job, position)
  );
  CREATE INDEX frames_by_number ON frames (job, frame);
  -- The finished tasks of passes that are not summed yet.
  CREATE TABLE results (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, pass INTEGER, task INTEGER,
    cpu_seconds REAL NOT NULL, rays INTEGER NOT NULL, sha256 TEXT NOT NULL, bytes BLOB,
    PRIMARY KEY (job, pass, task)
  );
  CREATE INDEX results_by_blob ON results (sha256) WHERE bytes IS NULL;
  -- Finished nodes. `round` is set for passes, and `sha256` is NULL once the film is freed.
  CREATE TABLE nodes (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, id INTEGER, round INTEGER,
    cpu_seconds REAL NOT NULL DEFAULT 0, rays INTEGER NOT NULL DEFAULT 0, sha256 TEXT, bytes BLOB,
    PRIMARY KEY (job, id)
  );
  CREATE INDEX nodes_by_blob ON nodes (sha256) WHERE bytes IS NULL AND sha256 IS NOT NULL;
  -- A job's files, and the blobs that its planning wrote or recalled.
  CREATE TABLE holds (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, sha256 TEXT, PRIMARY KEY (job, sha256)
  ) WITHOUT ROWID;
  CREATE INDEX holds_by_blob ON holds (sha256);
  CREATE TABLE keepsakes (
    key TEXT PRIMARY KEY, job INTEGER REFERENCES jobs ON DELETE SET NULL,
    sha256 TEXT NOT NULL, used REAL NOT NULL, note BLOB
  );
  CREATE INDEX keepsakes_by_job ON keepsakes (job);
  CREATE INDEX keepsakes_by_blob ON keepsakes (sha256);
  -- What each job found when it first looked for a keepsake; NULL if nothing.
  CREATE TABLE recalls (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, key TEXT, sha256 TEXT, note BLOB,
    PRIMARY KEY (job, key)
  );
  CREATE TABLE uploads (sha256 TEXT PRIMARY KEY, used REAL NOT NULL) WITHOUT ROWID;
)sql";

constexpr const char* kFormat2 = R"sql(
  ALTER TABLE jobs ADD COLUMN name TEXT NOT NULL DEFAULT '';
  ALTER TABLE jobs ADD COLUMN priority INTEGER NOT NULL DEFAULT 0;
  -- Two workers may upload the same film, and each must find it there when it reports.
  ALTER TABLE uploads ADD COLUMN times INTEGER NOT NULL DEFAULT 1;
  -- So that searching and sorting read no records.
  CREATE INDEX jobs_for_lists ON jobs (state, user, priority, name, id);
  CREATE TABLE events (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, number INTEGER,
    event BLOB,  -- A v1.JobEvent.
    PRIMARY KEY (job, number)
  ) WITHOUT ROWID;
  CREATE TABLE sketches (
    job INTEGER REFERENCES jobs ON DELETE CASCADE, frame INTEGER, film BLOB,
    PRIMARY KEY (job, frame)
  );
  -- Files below the output root, each with the job that last claimed it.
  CREATE TABLE deliveries (
    path TEXT PRIMARY KEY, job INTEGER NOT NULL REFERENCES jobs ON DELETE CASCADE,
    frame INTEGER NOT NULL, done INTEGER NOT NULL DEFAULT 0
  ) WITHOUT ROWID;
  CREATE INDEX deliveries_by_job ON deliveries (job);
  CREATE TABLE sleepers (worker TEXT PRIMARY KEY) WITHOUT ROWID;
  -- What the webhook has yet to be told.
  CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, time REAL NOT NULL, body TEXT);
  -- One row, once blobs have gone to object storage.
  CREATE TABLE bucket (farm_id TEXT NOT NULL, url TEXT NOT NULL);
)sql";

void FillListColumns(Sql& sql) {
  std::vector<int64_t> numbers;
  for (Sql::Rows rows = sql.Query("SELECT number FROM jobs"); rows.Next();) {
    numbers.push_back(rows.Int(0));
  }
  for (const int64_t number : numbers) {
    for (const std::string& record : sql.Texts("SELECT record FROM jobs WHERE number=?", number)) {
      v1::Job job;
      if (!job.ParseFromString(record)) continue;  // Reading it says so.
      sql.Run("UPDATE jobs SET name = ?, priority = ? WHERE number = ?", job.name(), job.priority(),
              number);
    }
  }
}

}  // namespace

void MigrateSchema(Sql& sql, int format) {
  if (format < 1) sql.RunScript(kFormat1);
  if (format < 2) {
    sql.RunScript(kFormat2);
    FillListColumns(sql);
    sql.RunScript("PRAGMA user_version = 2");
  }
}

}  // namespace residua
