#include "core/scene/protobuf/array_files.h"

#include <google/protobuf/io/coded_stream.h>

#include <algorithm>
#include <limits>

#include "core/base/sha256.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua::protobuf {

ArrayFiles::ArrayFiles(const v1::Scene& scene, FileReader read)
    : names_(scene.array_files().begin(), scene.array_files().end()),
      read_(std::move(read)),
      seen_(names_.size()) {}

void ArrayFiles::Merge(const v1::ScenePiece& piece, uint64_t& unpacked,
                       google::protobuf::Message& message) {
  if (piece.file() >= names_.size()) {
    Refuse("it uses array file ", piece.file(), " of ", names_.size());
  }
  const std::string& bytes = BytesOf(piece.file());
  if (piece.offset() > bytes.size() || piece.size() > bytes.size() - piece.offset()) {
    Refuse("it reaches past the end of ", Quoted(names_[piece.file()]));
  }
  if (piece.size() > std::numeric_limits<int>::max()) {
    Refuse("one of its arrays is past protobuf's limit of 2 GiB");
  }
  unpacked += piece.size();
  if (unpacked > limits::kUnpackedBytes + limits::kUnpackedRatio * seen_bytes_) {
    Refuse("the arrays would take over ", limits::kUnpackedRatio, " times their files' size");
  }
  google::protobuf::io::CodedInputStream stream(
      reinterpret_cast<const uint8_t*>(bytes.data()) + piece.offset(),
      static_cast<int>(piece.size()));
  if (!message.MergeFromCodedStream(&stream) || !stream.ConsumedEntireMessage()) {
    Refuse("one of its pieces is not a ", message.GetTypeName(), " message");
  }
  if (!message.GetReflection()->GetUnknownFields(message).empty()) {
    Refuse("it has fields that a ", message.GetTypeName(), " of this release does not");
  }
}

const std::string& ArrayFiles::BytesOf(uint32_t file) {
  // A deforming mesh goes back and forth between its frame's file and those of its first frame.
  constexpr size_t kMostKeptFiles = 6;
  constexpr uint64_t kMostKeptBytes = 256 * limits::kMebibyte;
  if (const auto kept = std::ranges::find(kept_, file, &File::index); kept != kept_.end()) {
    kept_.splice(kept_.begin(), kept_, kept);
    return kept->bytes;
  }
  const std::string& name = names_[file];
  std::string bytes = Concerning(Quoted(name), [&] { return ValueOrRefuse(read_(name)); });
  if (!name.ends_with(Sha256Of(bytes))) {
    Refuse(Quoted(name), " is damaged: its name does not end in its SHA-256");
  }
  if (!seen_[file]) seen_bytes_ += bytes.size();
  seen_[file] = true;
  kept_bytes_ += bytes.size();
  while (kept_.size() == kMostKeptFiles || (kept_bytes_ > kMostKeptBytes && !kept_.empty())) {
    kept_bytes_ -= kept_.back().bytes.size();
    kept_.pop_back();
  }
  kept_.push_front({file, std::move(bytes)});
  return kept_.front().bytes;
}

}  // namespace residua::protobuf
