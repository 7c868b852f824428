#include "server/encoder.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <array>
#include <cstring>
#include <fstream>

#include "absl/cleanup/cleanup.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/image/delivery.h"
#include "rpc/connection.h"
#include "rpc/guarded.h"
#include "server/descriptor.h"

// On the pipes, a piece is its size in eight bytes, and then its bytes. The program reads the
// source and the film. It writes a status code in one byte, and then either the hash and the file,
// or a message.

namespace residua {
namespace {

absl::StatusOr<std::string> EncodeFile(const v1::EncodingSource& source, std::string bytes) {
  ASSIGN_OR_RETURN(const Film film, DecodeFilm(std::exchange(bytes, {})));
  return EncodeFrame(film, source.frame(), source.settings(), source.image(),
                     source.object_names());
}

bool WriteSize(const UniqueFd& pipe, uint64_t size) {
  return pipe.WriteAll({reinterpret_cast<const char*>(&size), sizeof size});
}

bool WritePiece(const UniqueFd& pipe, std::string_view bytes) {
  return WriteSize(pipe, bytes.size()) && pipe.WriteAll(bytes);
}

uint64_t ReadSize(const UniqueFd& pipe) {
  uint64_t size = 0;
  return pipe.ReadInto(reinterpret_cast<char*>(&size), sizeof size).size() == sizeof size ? size
                                                                                          : 0;
}

std::string ReadPiece(const UniqueFd& pipe) {
  std::string bytes(ReadSize(pipe), '\0');
  bytes.resize(pipe.ReadInto(bytes.data(), bytes.size()).size());
  return bytes;
}

absl::Status EncoderDied() {
  return absl::ResourceExhaustedError(
      "the server's machine could not encode the frame, and may be short of memory. Start a worker "
      "to do it, or use residua fetch.");
}

absl::Status Converse(const UniqueFd& in, const UniqueFd& out, const v1::EncodingSource& source,
                      FilmSource film, FileSink sink) {
  bool listening = WritePiece(in, source.SerializeAsString());
  bool first = true;
  const absl::Status sent = film([&](uint64_t size, std::string_view chunk) {
    listening =
        listening && (!std::exchange(first, false) || WriteSize(in, size)) && in.WriteAll(chunk);
    return listening;
  });
  if (!listening) return EncoderDied();
  RETURN_IF_ERROR(sent);

  char code = 0;
  if (out.ReadInto(&code, 1).empty()) return EncoderDied();
  if (code != 0) return {static_cast<absl::StatusCode>(code), ReadPiece(out)};
  const std::string sha256 = ReadPiece(out);
  const uint64_t size = ReadSize(out);
  std::string buffer(std::min<uint64_t>(size, kChunkBytes), '\0');
  for (uint64_t left = size; left > 0;) {
    const std::string_view chunk =
        out.ReadInto(buffer.data(), std::min<uint64_t>(left, buffer.size()));
    if (chunk.empty()) return EncoderDied();
    if (!sink(size, sha256, chunk)) return absl::CancelledError();
    left -= chunk.size();
  }
  return size > 0 ? absl::OkStatus() : EncoderDied();
}

absl::Status EncodeInChild(const std::vector<std::string>& program,
                           const v1::EncodingSource& source, FilmSource film, FileSink sink) {
  pid_t child = 0;
  // After the pipes are closed, which ends the child.
  const absl::Cleanup reap = [&] {
    if (child > 0) waitpid(child, nullptr, 0);
  };
  std::array<UniqueFd, 2> read_ends;
  std::array<UniqueFd, 2> write_ends;
  for (size_t i = 0; i < 2; ++i) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) return absl::ErrnoToStatus(errno, "making a pipe");
    read_ends[i] = UniqueFd(ends[0]);
    write_ends[i] = UniqueFd(ends[1]);
  }
  std::vector<char*> arguments(program.size() + 1);
  for (size_t i = 0; i < program.size(); ++i) arguments[i] = const_cast<char*>(program[i].c_str());
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, read_ends[0].get(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, write_ends[1].get(), STDOUT_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
  const int error = posix_spawn(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) return absl::ErrnoToStatus(error, "starting the encoder");
  read_ends[0] = UniqueFd();
  write_ends[1] = UniqueFd();
  return Converse(write_ends[0], read_ends[1], source, film, sink);
}

}  // namespace

absl::Status EncodeWith(const std::vector<std::string>& program, const v1::EncodingSource& source,
                        FilmSource film, FileSink sink) {
  if (!program.empty()) return EncodeInChild(program, source, film, sink);
  std::string bytes;
  RETURN_IF_ERROR(film([&](uint64_t /*size*/, std::string_view chunk) {
    bytes += chunk;
    return true;
  }));
  ASSIGN_OR_RETURN(const std::string file, EncodeFile(source, std::move(bytes)));
  return sink(file.size(), Sha256Of(file), file) ? absl::OkStatus() : absl::CancelledError();
}

int EncodeOnPipes() {
  // If the machine runs out of memory, this is the process to kill.
  std::ofstream("/proc/self/oom_score_adj") << 1000;
  const UniqueFd in(STDIN_FILENO);
  const UniqueFd out(STDOUT_FILENO);
  const absl::StatusOr<std::string> file = Guarded([&]() -> absl::StatusOr<std::string> {
    v1::EncodingSource source;
    if (!source.ParseFromString(ReadPiece(in))) return absl::InternalError("the source is damaged");
    return EncodeFile(source, ReadPiece(in));
  });
  const char code = static_cast<char>(file.status().code());
  const bool written = out.WriteAll({&code, 1}) &&
                       (file.ok() ? WritePiece(out, Sha256Of(*file)) && WritePiece(out, *file)
                                  : WritePiece(out, std::string(file.status().message())));
  return written && file.ok() ? 0 : 1;
}

}  // namespace residua
