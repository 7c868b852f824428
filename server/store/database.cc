#include "server/store/database.h"

#include <sqlite3.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "rpc/guarded.h"

namespace residua {

Sql::Rows::~Rows() {
  if (statement_ == nullptr) return;
  sqlite3_reset(statement_);
  sqlite3_clear_bindings(statement_);
}

bool Sql::Rows::Next() {
  if (!sql_.status_.ok()) return false;
  const int code = sqlite3_step(statement_);
  if (code != SQLITE_ROW && code != SQLITE_DONE) sql_.Check(code);
  return code == SQLITE_ROW;
}

int64_t Sql::Rows::Int(int column) const { return sqlite3_column_int64(statement_, column); }

double Sql::Rows::Real(int column) const { return sqlite3_column_double(statement_, column); }

std::string Sql::Rows::Text(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return bytes == nullptr ? "" : std::string(bytes, sqlite3_column_bytes(statement_, column));
}

Sql::Sql(const std::filesystem::path& path, bool fsync)
    : path_(path), connection_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  const int code =
      sqlite3_open_v2(path.c_str(), &opened,
                      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
  connection_.reset(opened);
  Check(code);
  if (code == SQLITE_OK) sqlite3_busy_timeout(opened, 10'000);
  RunScript(fsync ? "PRAGMA synchronous = FULL" : "PRAGMA synchronous = OFF");
  RunScript(
      "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON;"
      "PRAGMA journal_size_limit = 8388608; PRAGMA secure_delete = OFF;"
      "PRAGMA temp_store = MEMORY; PRAGMA cache_size = -1000");
}

void Sql::RunScript(const char* text) {
  if (status_.ok()) Check(sqlite3_exec(connection_.get(), text, nullptr, nullptr, nullptr));
}

absl::Status Sql::Transact(const char* begin, absl::FunctionRef<void(Sql&)> body) {
  Run(begin);
  status_.Update(Guarded([&] {
    body(*this);
    return absl::OkStatus();
  }));
  Run("COMMIT");
  if (!status_.ok()) sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
  return std::exchange(status_, absl::OkStatus());
}

sqlite3_stmt* Sql::Prepare(const char* text) {
  if (!status_.ok()) return nullptr;
  if (const auto found = compiled_.find(text); found != compiled_.end()) return found->second.get();
  sqlite3_stmt* statement = nullptr;
  Check(sqlite3_prepare_v2(connection_.get(), text, -1, &statement, nullptr));
  if (statement != nullptr) compiled_.try_emplace(text, statement, sqlite3_finalize);
  return statement;
}

void Sql::Check(int code) {
  if (code == SQLITE_OK || !status_.ok()) return;
  status_ = {
      code == SQLITE_FULL ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kInternal,
      absl::StrCat(path_, ": ", sqlite3_errmsg(connection_.get()))};
}

void Sql::Bind(sqlite3_stmt* statement, int place, int64_t value) {
  Check(sqlite3_bind_int64(statement, place, value));
}

void Sql::Bind(sqlite3_stmt* statement, int place, double value) {
  Check(sqlite3_bind_double(statement, place, value));
}

// NOLINTBEGIN(performance-no-int-to-ptr): SQLITE_TRANSIENT is one.
void Sql::Bind(sqlite3_stmt* statement, int place, const std::string& value) {
  Check(sqlite3_bind_text64(statement, place, value.data(), value.size(), SQLITE_TRANSIENT,
                            SQLITE_UTF8));
}

void Sql::Bind(sqlite3_stmt* statement, int place, SqlBytes value) {
  Check(sqlite3_bind_blob64(statement, place, value.bytes.empty() ? nullptr : value.bytes.data(),
                            value.bytes.size(), SQLITE_TRANSIENT));
}
// NOLINTEND(performance-no-int-to-ptr)

absl::Status Database::Read(absl::FunctionRef<void(Sql&)> body) {
  const std::lock_guard lock(read_mutex_);
  return reader_.Transact("BEGIN", body);
}

absl::Status Database::Write(absl::FunctionRef<void(Sql&)> body) {
  PendingWrite mine{body};
  auto outcome = mine.outcome.get_future();
  std::unique_lock lock(write_mutex_);
  pending_.push_back(&mine);
  if (std::exchange(writing_, true)) {
    lock.unlock();
    if (std::optional<absl::Status> status = outcome.get()) return *std::move(status);
    lock.lock();
  }
  const std::vector<PendingWrite*> batch = std::exchange(pending_, {});
  lock.unlock();

  absl::Status status = writer_.Transact("BEGIN IMMEDIATE", [&](Sql& sql) {
    for (const PendingWrite* write : batch) write->body(sql);
  });

  lock.lock();
  writing_ = !pending_.empty();
  PendingWrite* const next = writing_ ? pending_.front() : nullptr;
  lock.unlock();
  // A promise is moved out first, since its waiter may return before set_value does.
  if (next != nullptr) std::promise(std::move(next->outcome)).set_value(std::nullopt);
  for (PendingWrite* write : batch) {
    if (write != &mine) std::promise(std::move(write->outcome)).set_value(status);
  }
  return status;
}

}  // namespace residua
