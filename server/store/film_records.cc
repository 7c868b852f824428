#include "server/store/film_records.h"

#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/image/film.h"

namespace residua {
namespace {

constexpr const char* kNodeHasFilm =
    "SELECT 1 FROM nodes WHERE job = ? AND id = ? AND sha256 NOT NULL";

constexpr const char* kNodeWasMade =
    "SELECT 1 FROM nodes WHERE job = ?1 AND id = ?2 AND (sha256 NOT NULL "
    "OR NOT EXISTS (SELECT 1 FROM results WHERE job = ?1 AND pass = ?2))";

absl::Status MissingFilm() {
  return absl::DataLossError("a film is missing from the server's store");
}

// A film that is ready for its row to be written.
struct StagedFilm {
  SqlBytes in_row;
  BlobStore::Pin pin;
};

absl::StatusOr<StagedFilm> StageFilm(Store& store, const std::string& sha256,
                                     const std::string& film) {
  if (film.size() <= kMaxFilmInRow) return StagedFilm{{film}};
  StagedFilm staged{.pin = store.blobs().Hold(sha256)};
  RETURN_IF_ERROR(store.blobs().Write(sha256, film));
  return staged;
}

}  // namespace

absl::StatusOr<StoredWork> FilmRecords::Survey(int64_t job) {
  StoredWork work;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    const auto count = [&](const Sql::Rows& row) {
      work.cpu_seconds += row.Real(0);
      work.rays += row.Int(1);
    };
    Sql::Rows nodes =
        sql.Query("SELECT cpu_seconds, rays, id, sha256 IS NULL FROM nodes WHERE job = ?", job);
    for (; nodes.Next(); count(nodes))
      (nodes.Int(3) ? work.freed : work.nodes).insert(nodes.Int(2));
    Sql::Rows tasks =
        sql.Query("SELECT cpu_seconds, rays, pass, task FROM results WHERE job=?", job);
    for (; tasks.Next(); count(tasks)) work.tasks[tasks.Int(2)].push_back(tasks.Int(3));
  }));
  return work;
}

absl::Status FilmRecords::AddResults(std::span<const CheckedOutcome> outcomes,
                                     std::span<const std::string> uploads) {
  if (outcomes.empty() && uploads.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(store_.disk().Admit(0));
  std::vector<StagedFilm> staged;
  for (const auto& [job, outcome] : outcomes) {
    ASSIGN_OR_RETURN(staged.emplace_back(),
                     StageFilm(store_, outcome->film_sha256(), outcome->film()));
  }
  return store_.Write([&](Sql& sql) {
    for (size_t i = 0; const auto& [job, outcome] : outcomes) {
      sql.Run(
          "INSERT OR IGNORE INTO results SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7 "
          "WHERE EXISTS (SELECT 1 FROM jobs WHERE number = ?1) "
          "AND NOT EXISTS (SELECT 1 FROM nodes WHERE job = ?1 AND id = ?2 AND sha256 NOT NULL)",
          job, outcome->task().pass(), outcome->task().index(), outcome->cpu_seconds(),
          outcome->rays(), outcome->film_sha256(), staged[i++].in_row);
    }
    for (const std::string& blob : uploads) {
      sql.Run("UPDATE uploads SET times = times - 1 WHERE sha256 = ?", blob);
      sql.Run("DELETE FROM uploads WHERE sha256 = ? AND times <= 0", blob);
    }
  });
}

// `select` gives the film's hash and bytes.
absl::StatusOr<FilmPlace> FilmRecords::Find(int64_t job, const char* select, const auto&... key) {
  FilmPlace film;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    if (Sql::Rows row = sql.Query(select, job, key...); row.Next()) {
      film = {row.Text(0), row.Text(1)};
    }
  }));
  if (film.sha256.empty()) return MissingFilm();
  if (film.bytes.empty() || Sha256Of(film.bytes) == film.sha256) return film;
  return Forget(job, film.sha256, absl::DataLossError("it does not match its hash"));
}

absl::Status FilmRecords::Forget(int64_t job, const std::string& sha256,
                                 const absl::Status& cause) {
  RETURN_IF_ERROR(store_.Write([&](Sql& sql) {
    sql.Run("DELETE FROM results WHERE job = ? AND sha256 = ?", job, sha256);
    sql.Run("DELETE FROM nodes WHERE job = ? AND sha256 = ?", job, sha256);
  }));
  store_.Release({&sha256, 1});
  return absl::DataLossError(absl::StrCat("film ", sha256, " is lost: ", cause.message()));
}

absl::StatusOr<FilmPlace> FilmRecords::FindResult(int64_t job, uint32_t pass, uint32_t task) {
  return Find(job, "SELECT sha256, bytes FROM results WHERE job = ? AND pass = ? AND task = ?",
              pass, task);
}

absl::StatusOr<FilmPlace> FilmRecords::FindNode(int64_t job, uint32_t id) {
  return Find(job, "SELECT sha256, bytes FROM nodes WHERE job = ? AND id = ?", id);
}

absl::Status FilmRecords::SendFilm(int64_t job, const FilmPlace& film,
                                   absl::FunctionRef<bool(uint64_t, std::string_view)> use) {
  if (!film.bytes.empty()) {
    return use(film.bytes.size(), film.bytes) ? absl::OkStatus() : absl::CancelledError();
  }
  absl::Status sent = store_.blobs().Send(film.sha256, use);
  if (!absl::IsNotFound(sent) && !absl::IsDataLoss(sent)) return sent;
  return Forget(job, film.sha256, sent);
}

absl::Status FilmRecords::Examine(int64_t job, const std::string& sha256) {
  ASSIGN_OR_RETURN(const FilmPlace film,
                   Find(job,
                        "SELECT sha256, bytes FROM nodes WHERE job = ?1 AND sha256 = ?2 UNION ALL "
                        "SELECT sha256, bytes FROM results WHERE job = ?1 AND sha256 = ?2",
                        sha256));
  FilmReader reader([](size_t, std::span<const float>) {});
  absl::Status sound;
  RETURN_IF_ERROR(SendFilm(job, film, [&](uint64_t, std::string_view chunk) {
    if (sound.ok()) sound = reader.Add(chunk);
    return true;
  }));
  sound.Update(reader.Finish());
  return sound.ok() ? sound : Forget(job, sha256, sound);
}

absl::Status FilmRecords::AddNodes(int64_t job, std::span<const MadeNode> nodes) {
  if (nodes.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(store_.disk().Admit(0));
  std::vector<StagedFilm> staged(nodes.size());
  for (size_t i = 0; i < nodes.size(); ++i) {
    if (const v1::Product* product = nodes[i].product) {
      ASSIGN_OR_RETURN(staged[i], StageFilm(store_, product->sha256(), product->data()));
    }
  }
  std::vector<std::string> summed;
  RETURN_IF_ERROR(store_.WriteFor(job, [&](Sql& sql) {
    for (size_t i = 0; i < nodes.size(); ++i) {
      const auto& [id, round, product] = nodes[i];
      if (sql.Finds(product != nullptr ? kNodeHasFilm : kNodeWasMade, job, id)) continue;
      const std::string sha256 = product != nullptr ? product->sha256() : "";
      sql.Run(
          "REPLACE INTO nodes SELECT ?1, ?2, nullif(?3, -1), total(cpu_seconds), total(rays), "
          "nullif(?4, ''), ?5 FROM results WHERE job = ?1 AND pass = ?2",
          job, id, round.value_or(-1), sha256, staged[i].in_row);
      if (!round) continue;
      for (std::string& blob : sql.Texts(
               "SELECT sha256 FROM results WHERE job=? AND pass=? AND bytes ISNULL", job, id)) {
        summed.push_back(std::move(blob));
      }
      sql.Run("DELETE FROM results WHERE job = ? AND pass = ?", job, id);
    }
  }));
  store_.Release(summed);
  return absl::OkStatus();
}

absl::Status FilmRecords::PromoteResult(int64_t job, uint32_t pass, int round) {
  bool present = false;
  RETURN_IF_ERROR(store_.WriteFor(job, [&](Sql& sql) {
    sql.Run(
        "REPLACE INTO nodes SELECT job, pass, ?, cpu_seconds, rays, sha256, bytes "
        "FROM results WHERE job = ? AND pass = ?",
        round, job, pass);
    sql.Run("DELETE FROM results WHERE job = ? AND pass = ?", job, pass);
    present = sql.Finds(kNodeHasFilm, job, pass);
  }));
  return present ? absl::OkStatus() : MissingFilm();
}

absl::Status FilmRecords::FreeNodes(int64_t job, std::span<const uint32_t> ids) {
  std::vector<std::string> blobs;
  RETURN_IF_ERROR(store_.Write([&](Sql& sql) {
    for (const uint32_t id : ids) {
      for (std::string& blob :
           sql.Texts("SELECT sha256 FROM nodes WHERE job=? AND id=? AND bytes ISNULL", job, id)) {
        blobs.push_back(std::move(blob));
      }
      sql.Run("UPDATE nodes SET sha256 = NULL, bytes = NULL WHERE job = ? AND id = ?", job, id);
    }
  }));
  store_.Release(blobs);
  return absl::OkStatus();
}

absl::Status FilmRecords::HoldBlobs(int64_t job, std::span<const std::string> blobs) {
  if (blobs.empty()) return absl::OkStatus();
  return store_.WriteFor(job, [&](Sql& sql) {
    for (const std::string& blob : blobs) {
      sql.Run("INSERT OR IGNORE INTO holds VALUES (?, ?)", job, blob);
    }
  });
}

absl::Status FilmRecords::Keep(int64_t job, const v1::Keepsake& keepsake) {
  // The node keeps its blob alive meanwhile, unless the job is deleted, and then nothing is kept.
  ASSIGN_OR_RETURN(const FilmPlace film, FindNode(job, keepsake.node()));
  const BlobStore::Pin pin = store_.blobs().Hold(film.sha256);
  if (!film.bytes.empty()) RETURN_IF_ERROR(store_.blobs().Write(film.sha256, film.bytes));
  std::vector<std::string> replaced;
  RETURN_IF_ERROR(store_.WriteFor(job, [&](Sql& sql) {
    replaced = sql.Texts("SELECT sha256 FROM keepsakes WHERE key = ?", keepsake.key());
    sql.Run("REPLACE INTO keepsakes VALUES (?, ?, ?, ?, ?)", keepsake.key(), job, film.sha256,
            store_.now(), SqlBytes{keepsake.note()});
  }));
  store_.Release(replaced);
  return absl::OkStatus();
}

absl::StatusOr<std::optional<CacheEntry>> FilmRecords::Recall(int64_t job, const std::string& key) {
  std::optional<CacheEntry> found;
  bool asked_before = false;
  RETURN_IF_ERROR(store_.Read([&](Sql& sql) {
    const auto take = [&](Sql::Rows row) {
      const bool there = row.Next();
      if (there && !row.Text(0).empty()) found = CacheEntry{row.Text(0), row.Text(1)};
      return there;
    };
    asked_before =
        take(sql.Query("SELECT sha256, note FROM recalls WHERE job=? AND key=?", job, key));
    if (!asked_before) take(sql.Query("SELECT sha256, note FROM keepsakes WHERE key = ?", key));
  }));
  if (asked_before) return found;

  const CacheEntry kept = found.value_or(CacheEntry());
  const BlobStore::Pin pin = store_.blobs().Hold(kept.blob);
  const absl::Status there = store_.blobs().UrlOf(kept.blob).empty()
                                 ? store_.blobs().Verify(kept.blob)
                                 : store_.blobs().Peek(kept.blob).status();
  if (IsDiskFault(there)) return there;
  const bool sound = there.ok();
  RETURN_IF_ERROR(store_.WriteFor(job, [&](Sql& sql) {
    sql.Run("REPLACE INTO recalls VALUES (?, ?, iif(?, ?, NULL), ?)", job, key, sound, kept.blob,
            SqlBytes{kept.note});
    if (!sound) return;
    sql.Run("INSERT OR IGNORE INTO holds VALUES (?, ?)", job, kept.blob);
    sql.Run("UPDATE keepsakes SET used = ? WHERE key = ?", store_.now(), key);
  }));
  return sound ? found : std::nullopt;
}

}  // namespace residua
