#include "server/coordinator/outcomes.h"

#include <algorithm>

#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/text.h"
#include "server/store/farm_records.h"
#include "server/store/film_records.h"
#include "server/store/job_records.h"

namespace residua {
namespace {

constexpr size_t kMaxErrorBytes = 1000;
// The values of a larger film are checked by the worker that next reads it.
constexpr size_t kMaxDecodedFilmBytes = 64 << 10;
constexpr size_t kMaxSketchBytes = 4 << 20;

class Inspector {
 public:
  Inspector(Store& store, Arrival& arrival, std::vector<BlobStore::Pin>& pins)
      : store_(store), arrival_(arrival), outcome_(*arrival.outcome), pins_(pins) {}

  absl::Status Run() {
    if (!(outcome_.cpu_seconds() >= 0 && outcome_.cpu_seconds() < 1e9) ||
        outcome_.rays() >> 56 != 0) {
      return absl::InvalidArgumentError("its CPU time or its count of rays is absurd");
    }
    if (!arrival_.ticket)
      return CheckFilmOf(outcome_.film_sha256(), outcome_.film(), arrival_.shape);
    const v1::Chore& chore = arrival_.ticket->chore;
    if (chore.has_combine()) return TakeNodes(chore.combine());
    if (outcome_.products().empty()) return absl::InvalidArgumentError("it has no product");
    if (chore.has_plan()) return TakePlan();
    return chore.has_sketch() ? TakeSketch() : TakeFile();
  }

 private:
  // The blob stays pinned until its use is stored.
  absl::StatusOr<BlobHead> Look(const std::string& sha256, const std::string& data) {
    if (data.empty()) {
      pins_.push_back(store_.blobs().Hold(sha256));
      return store_.blobs().Peek(sha256);
    }
    if (Sha256Of(data) != sha256) return absl::DataLossError("the film does not match its hash");
    return BlobHead{data.size(), data.substr(0, kBlobHeadBytes)};
  }

  absl::Status CheckFilmOf(const std::string& sha256, const std::string& data,
                           std::optional<FilmShape> shape) {
    ASSIGN_OR_RETURN(const BlobHead head, Look(sha256, data));
    arrival_.film_bytes += head.size;
    if (!shape) return ShapeOfFilm(head.bytes).status();
    const bool small = !data.empty() && data.size() <= kMaxDecodedFilmBytes;
    return small ? CheckFilm(data, *shape) : CheckFilmShape(head.bytes, *shape);
  }

  absl::StatusOr<std::string> BytesOf(const v1::Product& product, uint64_t most) {
    ASSIGN_OR_RETURN(const BlobHead head, Look(product.sha256(), product.data()));
    if (head.size > most) return absl::InvalidArgumentError("its product is too large");
    return product.data().empty() ? store_.blobs().Read(product.sha256()) : product.data();
  }

  absl::Status TakeNodes(const v1::CombineChore& chore) {
    if (outcome_.products_size() != chore.outputs_size()) {
      return absl::InvalidArgumentError("it has the wrong number of films");
    }
    std::vector<MadeNode> nodes;
    const auto add = [&](MadeNode node, std::optional<FilmShape> shape) {
      const auto place = std::ranges::find(chore.outputs(), node.id) - chore.outputs().begin();
      if (place < chore.outputs_size()) node.product = &outcome_.products(static_cast<int>(place));
      nodes.push_back(node);
      if (node.product == nullptr) return absl::OkStatus();
      return CheckFilmOf(node.product->sha256(), node.product->data(), shape);
    };
    for (size_t i = 0; const v1::Pass& sum : chore.sums()) {
      RETURN_IF_ERROR(add({sum.id(), arrival_.rounds_of_sums[i++]}, ShapeOf(sum)));
    }
    for (const v1::Merge& merge : chore.merges()) RETURN_IF_ERROR(add({merge.id()}, std::nullopt));
    return FilmRecords(store_).AddNodes(arrival_.job, nodes);
  }

  absl::Status TakePlan() {
    constexpr uint64_t kMaxPlanBytes = 1 << 30;
    ASSIGN_OR_RETURN(const std::string bytes, BytesOf(outcome_.products(0), kMaxPlanBytes));
    auto plan = std::make_shared<v1::Plan>();
    if (!plan->ParseFromString(bytes)) return absl::InvalidArgumentError("its plan is damaged");
    if (absl::Status fault = CheckRound(arrival_.earlier, *plan); !fault.ok()) {
      arrival_.hopeless = true;
      return fault;
    }
    std::vector<std::string> blobs;
    std::vector<std::string> written;
    for (int i = 1; i < outcome_.products_size(); ++i) {
      const v1::Product& blob = outcome_.products(i);
      RETURN_IF_ERROR(Look(blobs.emplace_back(blob.sha256()), blob.data()).status());
      if (blob.data().empty()) continue;
      pins_.push_back(store_.blobs().Hold(written.emplace_back(blob.sha256())));
      RETURN_IF_ERROR(store_.blobs().WriteUnsynced(blob.sha256(), blob.data()));
    }
    RETURN_IF_ERROR(store_.blobs().Sync(written));
    RETURN_IF_ERROR(FilmRecords(store_).HoldBlobs(arrival_.job, blobs));
    RETURN_IF_ERROR(JobRecords(store_).AddRound(arrival_.job, arrival_.earlier.size(), *plan));
    arrival_.plan = std::move(plan);
    return absl::OkStatus();
  }

  absl::Status TakeSketch() {
    ASSIGN_OR_RETURN(const std::string film, BytesOf(outcome_.products(0), kMaxSketchBytes));
    RETURN_IF_ERROR(CheckFilm(film, {arrival_.shape.width, arrival_.shape.height, 3}));
    return FarmRecords(store_).AddSketch(arrival_.job, arrival_.ticket->pass.state().frame(), film);
  }

  absl::Status TakeFile() {
    const v1::Product& product = outcome_.products(0);
    RETURN_IF_ERROR(Look(product.sha256(), product.data()).status());
    arrival_.file = std::make_shared<HeldFile>(store_, product);
    return absl::OkStatus();
  }

  Store& store_;
  Arrival& arrival_;
  const v1::TaskOutcome& outcome_;
  std::vector<BlobStore::Pin>& pins_;
};

// A worker's word that a stored film is bad is checked, since the worker may be what is broken.
absl::Status VerdictOnFailure(Store& store, Arrival& arrival) {
  const v1::TaskOutcome& outcome = *arrival.outcome;
  arrival.hopeless = outcome.hopeless();
  if (!outcome.bad_film().empty()) {
    absl::Status film = FilmRecords(store).Examine(arrival.job, outcome.bad_film());
    arrival.loss = absl::IsDataLoss(film);
    if (arrival.loss || IsDiskFault(film)) return film;
  }
  return absl::AbortedError(Printable(outcome.error(), kMaxErrorBytes));
}

void ListUploads(const v1::SyncRequest& request, std::vector<std::string>& uploads) {
  for (const v1::TaskOutcome& outcome : request.outcomes()) {
    if (!outcome.error().empty()) continue;
    if (outcome.film().empty() && !outcome.film_sha256().empty()) {
      uploads.push_back(outcome.film_sha256());
    }
    for (const v1::Product& product : outcome.products()) {
      if (product.data().empty()) uploads.push_back(product.sha256());
    }
  }
}

}  // namespace

FilmShape ShapeOf(const v1::Pass& pass) {
  return {static_cast<int>(pass.width()), static_cast<int>(pass.height()),
          static_cast<int>(pass.channels())};
}

HeldFile::~HeldFile() {
  pin_.reset();
  if (product_.data().empty()) store_.Release({&product_.sha256(), 1});
}

absl::Status HeldFile::Send(absl::FunctionRef<bool(uint64_t, std::string_view)> use) const {
  const std::string& data = product_.data();
  if (!data.empty()) return use(data.size(), data) ? absl::OkStatus() : absl::CancelledError();
  const absl::Status sent = store_.blobs().Send(product_.sha256(), use);
  return absl::IsNotFound(sent) ? absl::DataLossError(sent.message()) : sent;
}

absl::Status TakeIn(Store& store, std::span<const Parcel> parcels) {
  std::vector<BlobStore::Pin> pins;
  std::vector<CheckedOutcome> traced;
  std::vector<std::string> uploads;
  for (const auto& [request, arrivals] : parcels) {
    ListUploads(*request, uploads);
    for (Arrival& arrival : arrivals) {
      const bool failed = !arrival.outcome->error().empty();
      arrival.verdict =
          failed ? VerdictOnFailure(store, arrival) : Inspector(store, arrival, pins).Run();
      if (IsDiskFault(arrival.verdict)) return arrival.verdict;
      if (!failed && !arrival.hopeless) {
        arrival.verdict = About("its result was rejected", arrival.verdict);
      }
      if (arrival.verdict.ok() && !arrival.ticket) traced.push_back({arrival.job, arrival.outcome});
    }
  }
  RETURN_IF_ERROR(FilmRecords(store).AddResults(traced, uploads));
  pins.clear();
  store.Release(uploads);
  return absl::OkStatus();
}

}  // namespace residua
