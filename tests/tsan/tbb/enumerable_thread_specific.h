// TBB's own allocator hands freed memory to another thread unseen, which would pass for a race.
#pragma once

#include <oneapi/tbb/enumerable_thread_specific.h>

#include <memory>

namespace tbb {

template <typename T>
using plainly_allocated = enumerable_thread_specific<T, std::allocator<T>>;

}  // namespace tbb

// NOLINTNEXTLINE(readability-identifier-naming)
#define enumerable_thread_specific plainly_allocated
