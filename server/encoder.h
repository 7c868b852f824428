// Makes a frame's image file when no worker is free to. That takes several times the picture's size
// in memory, so it is done in a process that the server can lose.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "residua/v1/tasks.pb.h"

namespace residua {

// Gets a file's size and hash with each of its chunks, and returns false to stop.
using FileSink =
    absl::FunctionRef<bool(uint64_t size, const std::string& sha256, std::string_view chunk)>;
// Gives its argument a film's size and bytes, as BlobStore::Send does.
using FilmSource =
    absl::FunctionRef<absl::Status(absl::FunctionRef<bool(uint64_t, std::string_view)>)>;

// Runs `program`, or without one does the work in this process.
absl::Status EncodeWith(const std::vector<std::string>& program, const v1::EncodingSource& source,
                        FilmSource film, FileSink sink);

// What such a program does, on its standard input and output. Returns its exit status.
int EncodeOnPipes();

}  // namespace residua
