#include "server/store/store.h"

#include <sys/file.h>

#include <cerrno>
#include <thread>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "rpc/transfer.h"
#include "server/store/schema.h"

namespace residua {
namespace {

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
  RETURN_IF_ERROR(store->OpenBucket());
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
    MigrateSchema(sql, static_cast<int>(format));
  }));
  if (format > 0 && format < kStoreFormat) {
    options_.log.Info("migrated ", options_.state.string(), " from state format ", format, " to ",
                      kStoreFormat);
  }
  if (format <= kStoreFormat) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrFormat(
      "%s has state format %d, and this release reads up to %d. Upgrade Residua, or give another "
      "--state.",
      options_.state.string(), format, kStoreFormat));
}

absl::Status Store::OpenBucket() {
  const std::string& url = options_.bucket.url;
  std::string farm_id;
  std::string earlier_url;
  RETURN_IF_ERROR(Read([&](Sql& sql) {
    if (Sql::Rows row = sql.Query("SELECT farm_id, url FROM bucket"); row.Next()) {
      farm_id = row.Text(0);
      earlier_url = row.Text(1);
    }
  }));
  if (url.empty() && farm_id.empty()) return absl::OkStatus();
  // Carrying on would take every film for lost.
  absl::Status elsewhere = absl::FailedPreconditionError(
      absl::StrFormat("%s keeps its blobs in %s, under %s/. Give a --blob-store that has them.",
                      options_.state.string(), earlier_url, farm_id));
  if (url.empty()) return elsewhere;

  ASSIGN_OR_RETURN(Bucket bucket, Bucket::Open(options_.bucket, options_.clock));
  const bool first = farm_id.empty();
  if (first) farm_id = RandomId().substr(0, 12);
  auto remote = std::make_unique<RemoteBlobs>(std::move(bucket), farm_id, disk_);
  const absl::Status reached = first ? remote->Settle() : remote->FindMark();
  if (!first && absl::IsNotFound(reached)) return elsewhere;
  if (!reached.ok() && url != earlier_url) {
    return absl::FailedPreconditionError(absl::StrFormat(
        "cannot use %s: %s. Check --s3-endpoint, the keys, and that the bucket is there.", url,
        reached.message()));
  }
  // A store that is away for now must not keep a farm from starting.
  if (!reached.ok()) options_.log.Warning(url, " does not answer yet: ", reached.message());
  if (reached.ok()) remote->ProbeChecks();
  options_.log.Info("blobs in ", url, ", under ", farm_id, "/; ",
                    remote->checks() == RemoteBlobs::Checks::kSha256
                        ? "it checks each upload's SHA-256"
                    : remote->checks() == RemoteBlobs::Checks::kMd5 ? "it checks each upload's MD5"
                                                                    : "uploads are read back");
  blobs_.UseRemote(std::move(remote));
  sweeper_ = std::jthread([this](const std::stop_token& stop) { KeepSweeping(stop); });
  return Write([&](Sql& sql) {
    sql.Run("DELETE FROM bucket");
    sql.Run("INSERT INTO bucket VALUES (?, ?)", farm_id, url);
  });
}

absl::Status Store::WriteFor(int64_t job, absl::FunctionRef<void(Sql&)> body) {
  return Write([&](Sql& sql) {
    if (sql.Finds("SELECT 1 FROM jobs WHERE number = ?", job)) body(sql);
  });
}

absl::Status Store::KeepUploads(std::span<const std::string> blobs) {
  return Write([&](Sql& sql) {
    for (const std::string& blob : blobs) {
      sql.Run(
          "INSERT INTO uploads VALUES (?1, ?2, 1) "
          "ON CONFLICT DO UPDATE SET used = ?2, times = times + 1",
          blob, now());
    }
  });
}

void Store::Release(std::span<const std::string> blobs) {
  if (blobs_.remote() == nullptr) {
    for (const std::string& blob : blobs) RemoveIfUnused(blob);
  } else if (!blobs.empty()) {
    const std::lock_guard lock(released_mutex_);
    released_.insert(blobs.begin(), blobs.end());
    sweep_.notify_one();
  }
}

void Store::RemoveIfUnused(const std::string& blob) {
  blobs_.RemoveUnless(blob, [&] { return MayUse(blob); });
}

bool Store::MayUse(const std::string& blob) {
  bool used = false;
  return !Read([&](Sql& sql) { used = sql.Finds(kUsesOfBlob, blob); }).ok() || used;
}

void Store::KeepSweeping(const std::stop_token& stop) {
  std::unique_lock lock(released_mutex_);
  while (!stop.stop_requested()) {
    sweep_.wait_for(lock, stop, std::chrono::seconds(1), [&] { return !released_.empty(); });
    const auto next =
        released_.empty() ? decltype(released_)::node_type() : released_.extract(released_.begin());
    lock.unlock();
    blobs_.remote()->CheckOn();
    if (next) RemoveIfUnused(next.value());
    lock.lock();
  }
}

absl::Status Store::Collect() {
  RETURN_IF_ERROR(Write([&](Sql& sql) {
    sql.Run("DELETE FROM uploads WHERE used < ?", now() - kUploadsLast.count());
    sql.Run("DELETE FROM keepsakes WHERE used < ?", now() - options_.keep.count());
    sql.Run("PRAGMA incremental_vacuum");
  }));
  return blobs_.List([this](const std::string& blob) { Release({&blob, 1}); });
}

}  // namespace residua
