// How much memory this process may have, and has. 0 if that is not known.
#pragma once

#include <cstdint>

namespace residua {

// The least of the machine's, its control groups' limits and its own.
uint64_t MemoryLimit();

uint64_t MemoryInUse();

}  // namespace residua
