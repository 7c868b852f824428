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

// Safe to use from many threads. What was used longest ago goes first.
class RecentFilms {
 public:
  explicit RecentFilms(size_t max_bytes) : max_bytes_(max_bytes) {}

  // Null if it is not there.
  SharedBytes Get(const std::string& sha256) {
    const std::lock_guard lock(mutex_);
    const auto found = places_.find(sha256);
    if (found == places_.end()) return nullptr;
    films_.splice(films_.begin(), films_, found->second);
    return found->second->second;
  }

  // Copies it, unless it would push most others out.
  void Offer(const std::string& sha256, const std::string& film) {
    if (film.size() <= max_bytes_ / 4) Put(sha256, std::make_shared<std::string>(film));
  }

  void Put(const std::string& sha256, SharedBytes film) {
    const std::lock_guard lock(mutex_);
    if (film->size() > max_bytes_ / 4 || places_.contains(sha256)) return;
    bytes_ += CostOf(*film);
    places_[sha256] = films_.emplace(films_.begin(), sha256, std::move(film));
    for (; bytes_ > max_bytes_; films_.pop_back()) {
      bytes_ -= CostOf(*films_.back().second);
      places_.erase(films_.back().first);
    }
  }

  void Clear() {
    const std::lock_guard lock(mutex_);
    films_.clear();
    places_.clear();
    bytes_ = 0;
  }

 private:
  static size_t CostOf(const std::string& film) { return film.size() + 400; }  // With its entries.

  const size_t max_bytes_;
  std::mutex mutex_;
  std::list<std::pair<std::string, SharedBytes>> films_;
  std::unordered_map<std::string, decltype(films_)::iterator> places_;
  size_t bytes_ = 0;
};

}  // namespace residua
