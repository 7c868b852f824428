// The films that a worker last made or read, which its next chores often need.
#pragma once

#include <cstddef>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <utility>

namespace residua {

using SharedBytes = std::shared_ptr<const std::string>;

// Safe to use from many threads. What was used longest ago goes first, but maps of cells
// have a further shelf: a few pictures would push out a whole plan's, and each takes a call.
class RecentFilms {
 public:
  explicit RecentFilms(size_t max_bytes) : max_bytes_(max_bytes) {}

  // Null if it is not there.
  SharedBytes Get(const std::string& sha256) {
    const std::lock_guard lock(mutex_);
    const auto found = places_.find(sha256);
    if (found == places_.end()) return nullptr;
    Films& films = ShelfOf(*found->second->second).films;
    films.splice(films.begin(), films, found->second);
    return found->second->second;
  }

  // Copies it, unless it would push most others out.
  void Offer(const std::string& sha256, const std::string& film) {
    if (film.size() <= max_bytes_ / 4) Put(sha256, std::make_shared<std::string>(film));
  }

  void Put(const std::string& sha256, SharedBytes film) {
    const std::lock_guard lock(mutex_);
    if (film->size() > max_bytes_ / 4 || places_.contains(sha256)) return;
    auto& [films, bytes, most] = ShelfOf(*film);
    bytes += CostOf(*film);
    places_[sha256] = films.emplace(films.begin(), sha256, std::move(film));
    for (; bytes > most; films.pop_back()) {
      bytes -= CostOf(*films.back().second);
      places_.erase(films.back().first);
    }
  }

  void Clear() {
    const std::lock_guard lock(mutex_);
    for (Shelf* shelf : {&small_, &large_}) *shelf = {.most_bytes = shelf->most_bytes};
    places_.clear();
  }

 private:
  using Films = std::list<std::pair<std::string, SharedBytes>>;
  struct Shelf {
    Films films;
    size_t bytes = 0;
    size_t most_bytes = 0;
  };

  Shelf& ShelfOf(const std::string& film) {
    constexpr size_t kLargestMapBytes = 200'000;  // Five weights in each of 10,000 cells.
    return film.size() <= kLargestMapBytes ? small_ : large_;
  }

  static size_t CostOf(const std::string& film) { return film.size() + 400; }  // With its entries.

  const size_t max_bytes_;
  std::mutex mutex_;
  Shelf small_{.most_bytes = max_bytes_ / 4};
  Shelf large_{.most_bytes = max_bytes_};
  std::unordered_map<std::string, Films::iterator> places_;
};

}  // namespace residua
