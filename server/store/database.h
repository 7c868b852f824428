// SQLite, for many threads.
#pragma once

#include <cstdint>
#include <filesystem>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <unordered_map>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace residua {

// Binds as a BLOB, or as NULL if it is empty. A plain string binds as TEXT.
struct SqlBytes {
  std::string_view bytes;
};

// One connection. It remembers its first error and does nothing after it, so that a transaction
// reads as a list of statements and is checked once. Statements are literals, compiled once.
class Sql {
 public:
  class Rows {
   public:
    Rows(const Rows&) = delete;
    ~Rows();

    bool Next();
    int64_t Int(int column) const;
    double Real(int column) const;
    // Of a TEXT or a BLOB. NULL is empty.
    std::string Text(int column) const;

   private:
    friend class Sql;
    Rows(Sql& sql, sqlite3_stmt* statement) : sql_(sql), statement_(statement) {}

    Sql& sql_;
    sqlite3_stmt* statement_;
  };

  Sql(const std::filesystem::path& path, bool fsync);

  Rows Query(const char* text, const auto&... values) {
    sqlite3_stmt* statement = Prepare(text);
    [[maybe_unused]] int place = 0;
    if (statement != nullptr) (BindAny(statement, ++place, values), ...);
    return {*this, statement};
  }
  void Run(const char* text, const auto&... values) {
    for (Rows rows = Query(text, values...); rows.Next();) {
    }
  }
  bool Finds(const char* text, const auto&... values) { return Query(text, values...).Next(); }
  // The first column of every row.
  std::vector<std::string> Texts(const char* text, const auto&... values) {
    std::vector<std::string> texts;
    for (Rows rows = Query(text, values...); rows.Next();) texts.push_back(rows.Text(0));
    return texts;
  }
  void RunScript(const char* text);

  // Runs `body` between `begin` and a commit, and forgets the error that it returns.
  absl::Status Transact(const char* begin, absl::FunctionRef<void(Sql&)> body);

 private:
  sqlite3_stmt* Prepare(const char* text);
  void Check(int code);

  template <typename T>
  void BindAny(sqlite3_stmt* statement, int place, const T& value) {
    if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      Bind(statement, place, static_cast<int64_t>(value));
    } else {
      Bind(statement, place, value);
    }
  }
  void Bind(sqlite3_stmt* statement, int place, int64_t value);
  void Bind(sqlite3_stmt* statement, int place, double value);
  void Bind(sqlite3_stmt* statement, int place, const std::string& value);
  void Bind(sqlite3_stmt* statement, int place, SqlBytes value);

  std::string path_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> connection_;
  std::unordered_map<const char*, std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>> compiled_;
  absl::Status status_;
};

class Database {
 public:
  // An error in opening comes from the first Write.
  Database(const std::filesystem::path& path, bool fsync)
      : writer_(path, fsync), reader_(path, fsync) {}

  // Sees one committed state, and does not wait for writers.
  absl::Status Read(absl::FunctionRef<void(Sql&)> body);

  // Returns once it is on disk. Writes that wait at the same time share a transaction, and so the
  // cost of one fsync, and they fail together. `body` may run on another writer's thread.
  absl::Status Write(absl::FunctionRef<void(Sql&)> body);

 private:
  struct PendingWrite {
    absl::FunctionRef<void(Sql&)> body;
    // Set when another has committed it, or with nothing when it must commit the next batch.
    std::promise<std::optional<absl::Status>> outcome;
  };

  Sql writer_;
  std::mutex write_mutex_;
  std::vector<PendingWrite*> pending_;
  bool writing_ = false;

  Sql reader_;
  std::mutex read_mutex_;
};

}  // namespace residua
