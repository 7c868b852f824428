#include "core/plan/merge.h"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <deque>
#include <unordered_map>

#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/contract/techniques.h"
#include "core/image/film.h"
#include "core/plan/planner.h"

namespace residua {
namespace {

// A stored film or a merge, whose rows can be had one at a time.
struct MergeSlot {
  FilmShape shape;
  std::vector<std::string_view> packed_rows;  // Of a stored film.
  const v1::Merge* merge = nullptr;
  std::vector<size_t> inputs;  // Earlier slots.
  Film weights;                // Empty if each input counts whole.
  CellGrid grid;
};

class MergeProgram {
 public:
  explicit MergeProgram(const MergeSources& sources) : sources_(sources) {}

  absl::Status Add(const v1::Merge& merge) {
    if (merge.inputs().empty()) return absl::InvalidArgumentError("a merge has no inputs");
    if (merge.views() > 0) return AddView(merge);
    MergeSlot slot{.merge = &merge};
    for (const uint32_t input : merge.inputs()) {
      ASSIGN_OR_RETURN(slot.inputs.emplace_back(), SlotOf(input));
    }
    slot.shape = slots_[slot.inputs[0]].shape;
    for (const size_t input : slot.inputs) {
      FilmShape shape = slots_[input].shape;
      if (merge.stacks()) shape.channels = slot.shape.channels;
      if (shape != slot.shape)
        return absl::InvalidArgumentError("a merge's inputs differ in shape");
    }
    RETURN_IF_ERROR(merge.stacks()         ? ShapeStack(slot)
                    : merge.joins_shared() ? ShapePlate(slot)
                                           : ReadWeights(slot));
    places_[merge.id()] = slots_.size();
    slots_.push_back(std::move(slot));
    return absl::OkStatus();
  }

  absl::StatusOr<size_t> SlotOf(uint32_t node) {
    if (const auto found = places_.find(node); found != places_.end()) return found->second;
    ASSIGN_OR_RETURN(MergeSlot slot, Stored(node));
    slots_.push_back(std::move(slot));
    return places_[node] = slots_.size() - 1;
  }

  const std::vector<MergeSlot>& slots() const { return slots_; }

 private:
  absl::Status ShapeStack(MergeSlot& slot) const {
    const auto channels_of = [&](size_t input) {
      return slots_[slot.inputs[input]].shape.channels;
    };
    for (size_t input = 1; input < slot.inputs.size(); ++input) {
      slot.shape.channels += channels_of(input);
    }
    if (!slot.merge->patches()) return absl::OkStatus();
    if (slot.inputs.size() < 2 || channels_of(0) < 3 || channels_of(1) < kEdgeChannels) {
      return absl::InvalidArgumentError("a merge has no edges to patch with");
    }
    slot.shape.channels -= kEdgeChannels;
    return absl::OkStatus();
  }

  static absl::Status ShapePlate(MergeSlot& slot) {
    if (slot.inputs.size() != 3 || slot.shape.channels != kSharingChannels) {
      return absl::InvalidArgumentError("a merge's inputs are not the parts of a plate");
    }
    slot.shape.channels = 3;
    return absl::OkStatus();
  }

  // The whole film gets no slot, since every slot's rows are unpacked.
  absl::Status AddView(const v1::Merge& merge) {
    ASSIGN_OR_RETURN(MergeSlot slot, Stored(merge.inputs(0)));
    if (merge.view() >= merge.views() || slot.shape.height % merge.views() != 0) {
      return absl::InvalidArgumentError("a merge asks for a view that its input lacks");
    }
    slot.shape.height /= static_cast<int>(merge.views());
    const auto first = slot.packed_rows.begin() + int64_t{merge.view()} * slot.shape.height;
    slot.packed_rows = std::vector(first, first + slot.shape.height);
    places_[merge.id()] = slots_.size();
    slots_.push_back(std::move(slot));
    return absl::OkStatus();
  }

  absl::StatusOr<MergeSlot> Stored(uint32_t node) const {
    ASSIGN_OR_RETURN(const std::string_view bytes, sources_.node(node));
    MergeSlot slot;
    ASSIGN_OR_RETURN(slot.shape, ShapeOfFilm(bytes));
    ASSIGN_OR_RETURN(slot.packed_rows, SplitFilm(bytes, slot.shape));
    return slot;
  }

  absl::Status ReadWeights(MergeSlot& slot) const {
    const v1::Merge& merge = *slot.merge;
    slot.grid = {slot.shape.width, slot.shape.height,
                 merge.cell_size() > 0 ? static_cast<int>(merge.cell_size()) : slot.shape.width};
    if (!merge.tints().empty() &&
        (merge.tints_size() != 3 * merge.inputs_size() || slot.shape.channels != 3)) {
      return absl::InvalidArgumentError("a merge's tints do not fit its inputs");
    }
    if (merge.blobs().empty()) return absl::OkStatus();
    ASSIGN_OR_RETURN(const std::string_view bytes, sources_.blob(merge.blobs(0)));
    ASSIGN_OR_RETURN(slot.weights, DecodeFilm(bytes));
    if (slot.weights.shape ==
        FilmShape{slot.grid.columns(), slot.grid.rows(), merge.inputs_size()}) {
      return absl::OkStatus();
    }
    return absl::InvalidArgumentError("a merge's weights do not fit its inputs");
  }

  const MergeSources& sources_;
  std::vector<MergeSlot> slots_;
  std::unordered_map<uint32_t, size_t> places_;
};

// One row of every slot, for one thread. An empty row is all zero.
class MergeRows {
 public:
  explicit MergeRows(const std::vector<MergeSlot>& slots) : slots_(slots), rows_(slots.size()) {}

  absl::Status Compute(size_t y) {
    for (size_t i = 0; i < slots_.size(); ++i) {
      const MergeSlot& slot = slots_[i];
      std::vector<float>& row = rows_[i];
      if (y >= static_cast<size_t>(slot.shape.height) ||
          (slot.merge == nullptr && slot.packed_rows[y].empty())) {
        row.clear();
      } else if (slot.merge == nullptr) {
        row.resize(slot.shape.row_values());
        RETURN_IF_ERROR(codec_.Unpack(slot.packed_rows[y], row));
      } else {
        row.assign(slot.shape.row_values(), 0);
        slot.merge->stacks()         ? Stack(slot, row)
        : slot.merge->joins_shared() ? JoinShared(slot, row)
                                     : AddWeighted(slot, y, row);
        // As if it had been stored, which loses the signs of a row of zeros.
        if (std::ranges::all_of(row, [](float value) { return value == 0; })) row.clear();
      }
    }
    return absl::OkStatus();
  }

  void Pack(size_t slot, size_t y, std::string& packed) {
    codec_.Pack(y, std::span<const float>(rows_[slot]), packed);
  }

 private:
  void AddWeighted(const MergeSlot& slot, size_t y, std::span<float> sum) const {
    const size_t run = static_cast<size_t>(slot.grid.cell_size) * slot.shape.channels;
    for (size_t input = 0; input < slot.inputs.size(); ++input) {
      const std::vector<float>& row = rows_[slot.inputs[input]];
      size_t cell = slot.grid.CellOf(0, static_cast<int>(y));
      for (size_t start = 0; start < row.size(); start += run, ++cell) {
        const float weight = slot.weights.values.empty() ? 1 : slot.weights.at(cell)[input];
        const size_t end = weight == 0 ? start : std::min(start + run, row.size());
        if (slot.merge->tints().empty()) {
          for (size_t i = start; i < end; ++i) sum[i] += weight * row[i];
          continue;
        }
        const float* tint = slot.merge->tints().data() + 3 * input;
        for (size_t i = start; i < end; i += 3) {
          for (size_t c = 0; c < 3; ++c) sum[i + c] += weight * tint[c] * row[i + c];
        }
      }
    }
  }

  void Stack(const MergeSlot& slot, std::span<float> stack) const {
    int first = 0;
    for (size_t input = 0; input < slot.inputs.size(); ++input) {
      const std::vector<float>& row = rows_[slot.inputs[input]];
      const int channels = slots_[slot.inputs[input]].shape.channels;
      const bool patches = slot.merge->patches() && input == 1;
      const int kept = channels - (patches ? kEdgeChannels : 0);
      for (size_t x = 0; x * channels < row.size(); ++x) {
        const float* from = &row[x * channels];
        float* to = &stack[x * slot.shape.channels];
        std::copy_n(from, kept, to + first);
        if (patches && from[kept] > 0) std::copy_n(from + kept + 1, 3, to);
      }
      first += kept;
    }
  }

  // The weights w of a pixel's splats only add up to its shared part b on average. Dividing by them
  // would be biased, so each half makes up its difference with the other's mean colour:
  //   plate = unshared + (S_1 + (b - w_1) S_2 / w_2  +  S_2 + (b - w_2) S_1 / w_1) / 2
  void JoinShared(const MergeSlot& slot, std::span<float> plate) const {
    constexpr float kLeastWeight = 0.25F;  // The mean of fewer splats is too noisy to help.
    static constexpr std::array<float, kSharingChannels> kZero{};
    for (size_t x = 0; 3 * x < plate.size(); ++x) {
      const auto pixel = [&](size_t input) {
        const std::vector<float>& row = rows_[slot.inputs[input]];
        return row.empty() ? kZero.data() : &row[x * kSharingChannels];
      };
      const float* own = pixel(0);
      const float* one = pixel(1);
      const float* two = pixel(2);
      const float of_one = 1 + (own[3] - two[3]) / std::max(one[3], kLeastWeight);
      const float of_two = 1 + (own[3] - one[3]) / std::max(two[3], kLeastWeight);
      for (size_t c = 0; c < 3; ++c) {
        plate[3 * x + c] = own[c] + (of_one * one[c] + of_two * two[c]) / 2;
      }
    }
  }

  const std::vector<MergeSlot>& slots_;
  std::vector<std::vector<float>> rows_;
  RowCodec codec_;
};

}  // namespace

absl::StatusOr<std::vector<std::string>> RunMerges(std::span<const v1::Merge> merges,
                                                   std::span<const uint32_t> outputs,
                                                   const MergeSources& sources) {
  MergeProgram program(sources);
  for (const v1::Merge& merge : merges) RETURN_IF_ERROR(program.Add(merge));
  std::vector<size_t> wanted;
  size_t height = 0;
  for (const uint32_t id : outputs) {
    ASSIGN_OR_RETURN(wanted.emplace_back(), program.SlotOf(id));
    height = std::max<size_t>(height, program.slots()[wanted.back()].shape.height);
  }

  std::vector packed(wanted.size(), std::vector<std::string>(height));
  std::vector<absl::Status> verdicts(height);
  tbb::enumerable_thread_specific<MergeRows> per_thread(std::cref(program.slots()));
  tbb::parallel_for(size_t{0}, height, [&](size_t y) {
    MergeRows& rows = per_thread.local();
    verdicts[y] = rows.Compute(y);
    for (size_t i = 0; i < wanted.size() && verdicts[y].ok(); ++i) {
      rows.Pack(wanted[i], y, packed[i][y]);
    }
  });
  for (const absl::Status& verdict : verdicts) RETURN_IF_ERROR(verdict);

  std::vector<std::string> films;
  for (size_t i = 0; i < wanted.size(); ++i) {
    films.push_back(JoinFilm(program.slots()[wanted[i]].shape, std::exchange(packed[i], {})));
  }
  return films;
}

absl::StatusOr<std::string> RunMerge(const v1::Merge& merge, PlanStore& store) {
  std::deque<std::string> read;
  const auto keep = [&](absl::StatusOr<std::string> bytes) -> absl::StatusOr<std::string_view> {
    RETURN_IF_ERROR(bytes.status());
    return read.emplace_back(*std::move(bytes));
  };
  const uint32_t id = merge.id();
  ASSIGN_OR_RETURN(
      std::vector<std::string> films,
      RunMerges({&merge, 1}, {&id, 1},
                {[&](uint32_t node) { return keep(store.ReadNode(node)); },
                 [&](const std::string& blob) { return keep(store.ReadBlob(blob)); }}));
  return std::move(films[0]);
}

}  // namespace residua
