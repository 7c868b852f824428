#include "server/store/store.h"

#include <sys/file.h>

#include <cerrno>
#include <thread>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"

namespace residua {
namespace {

// A release that changes the schema raises this, and migrates older folders in PrepareSchema.
constexpr int kStoreFormat = 1;

// A film is `sha256` with its `bytes`, or with NULL there if it is a blob. Times are seconds
// since 1970.
constexpr const char* kSchema = R"sql(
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
  PRAGMA user_version = 1;
)sql";

constexpr const char* kUsesOfBlob = R"sql(
  SELECT 1 FROM results WHERE sha256 = ?1 AND bytes IS NULL UNION ALL
  SELECT 1 FROM nodes WHERE sha256 = ?1 AND bytes IS NULL AND sha256 IS NOT NULL UNION ALL
  SELECT 1 FROM holds WHERE sha256 = ?1 UNION ALL
  SELECT 1 FROM keepsakes WHERE sha256 = ?1 UNION ALL
  SELECT 1 FROM uploads WHERE sha256 = ?1
)sql";

constexpr Seconds kUploadsLast = std::chrono::days(1);

absl::StatusOr<Store::LockFile> LockFolder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder / "blobs", error);
  Store::LockFile lock(error ? nullptr : std::fopen((folder / "lock").c_str(), "ae"), std::fclose);
  if (!lock) {
    if (!error) error.assign(errno, std::generic_category());
    return absl::FailedPreconditionError(
        absl::StrFormat("cannot keep state in %s: %s", folder.string(), error.message()));
  }
  // A server that was just killed takes a moment to let go.
  for (int tries = 0; flock(fileno(lock.get()), LOCK_EX | LOCK_NB) != 0; ++tries) {
    if (tries == 40) {
      return absl::FailedPreconditionError(absl::StrFormat(
          "%s is in use by another Residua process. Stop that, or give another --state.",
          folder.string()));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  return lock;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const ServerOptions& options) {
  ASSIGN_OR_RETURN(LockFile lock, LockFolder(options.state));
  auto store = std::make_unique<Store>(options, std::move(lock));
  RETURN_IF_ERROR(store->PrepareSchema());
  return store;
}

Store::Store(const ServerOptions& options, LockFile lock)
    : options_(options),
      lock_(std::move(lock)),
      disk_(options),
      database_(options.state / "residua.db", options.fsync),
      blobs_(options.state / "blobs", options.fsync ? Durability::kSynced : Durability::kCached,
             disk_) {}

absl::Status Store::PrepareSchema() {
  int64_t format = 0;
  RETURN_IF_ERROR(database_.Write([&](Sql& sql) {
    if (Sql::Rows row = sql.Query("PRAGMA user_version"); row.Next()) format = row.Int(0);
    if (format == 0) sql.RunScript(kSchema);
  }));
  if (format <= kStoreFormat) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrFormat(
      "%s has state format %d, and this release reads up to %d. Upgrade Residua, or give another "
      "--state.",
      options_.state.string(), format, kStoreFormat));
}

absl::Status Store::WriteFor(int64_t job, absl::FunctionRef<void(Sql&)> body) {
  return Write([&](Sql& sql) {
    if (sql.Finds("SELECT 1 FROM jobs WHERE number = ?", job)) body(sql);
  });
}

absl::Status Store::KeepUploads(std::span<const std::string> blobs) {
  return Write([&](Sql& sql) {
    for (const std::string& blob : blobs)
      sql.Run("REPLACE INTO uploads VALUES (?, ?)", blob, now());
  });
}

void Store::Release(std::span<const std::string> blobs) {
  for (const std::string& blob : blobs) {
    blobs_.RemoveUnless(blob, [&] {
      bool used = false;
      return !Read([&](Sql& sql) { used = sql.Finds(kUsesOfBlob, blob); }).ok() || used;
    });
  }
}

absl::Status Store::Collect() {
  RETURN_IF_ERROR(Write([&](Sql& sql) {
    sql.Run("DELETE FROM uploads WHERE used < ?", now() - kUploadsLast.count());
    sql.Run("DELETE FROM keepsakes WHERE used < ?", now() - options_.keep.count());
    sql.Run("PRAGMA incremental_vacuum");
  }));
  Release(blobs_.List());
  return absl::OkStatus();
}

}  // namespace residua
