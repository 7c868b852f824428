#include "server/coordinator/frame_sender.h"

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/image/delivery.h"
#include "core/image/preview.h"
#include "rpc/connection.h"
#include "server/coordinator/job_control.h"
#include "server/encoder.h"

namespace residua {

absl::StatusOr<ReadyFrame> FrameSender::Find(const std::string& id, int frame) {
  ReadyFrame ready;
  ASSIGN_OR_RETURN(ready.job, views_.Find(id));
  ASSIGN_OR_RETURN(std::optional<v1::Frame> found,
                   JobRecords(coordinator_.store()).Frame(ready.job.number, frame));
  if (!found && ready.job.job.progress().planned()) {
    return absl::NotFoundError(absl::StrCat("job ", id, " has no frame ", frame, "."));
  }
  if (!found || !found->ready()) {
    return absl::FailedPreconditionError(
        absl::StrCat("frame ", frame, " of job ", id, " is not ready."));
  }
  ready.frame = *std::move(found);
  absl::StatusOr<FilmPlace> film =
      FilmRecords(coordinator_.store()).FindNode(ready.job.number, ready.frame.plan().node());
  RETURN_IF_ERROR(Explain(ready, film.status()));
  ready.film = *std::move(film);
  return ready;
}

absl::Status FrameSender::Explain(const ReadyFrame& ready, const absl::Status& read) {
  if (!absl::IsDataLoss(read)) return read;
  const std::string& id = ready.job.job.id();
  RETURN_IF_ERROR(JobControl(coordinator_).RemakeLostFrame(id, read));
  return absl::DataLossError(absl::StrCat(
      "frame ", ready.frame.plan().frame(), " of job ", id,
      " was damaged in the server's store. The job makes it again; fetch it after that."));
}

absl::Status FrameSender::SendFilm(const ReadyFrame& ready,
                                   absl::FunctionRef<bool(uint64_t, std::string_view)> use) {
  return Explain(ready,
                 FilmRecords(coordinator_.store()).SendFilm(ready.job.number, ready.film, use));
}

absl::Status FrameSender::Send(const v1::FetchFrameRequest& request, Writer write) {
  ASSIGN_OR_RETURN(const ReadyFrame ready, Find(request.job_id(), request.frame()));
  v1::FetchFrameResponse message;
  *message.mutable_frame() = ready.frame;
  const auto send = [&](uint64_t size, const std::string& sha256, std::string_view bytes) {
    if (message.has_frame()) {
      message.set_size(size);
      message.set_sha256(sha256);
    }
    for (size_t sent = 0; sent < bytes.size(); sent += kChunkBytes, message.Clear()) {
      message.mutable_data()->assign(bytes.substr(sent, kChunkBytes));
      if (!write(message)) return false;
    }
    return true;
  };

  if (!request.has_image()) {
    const std::string& sha256 = ready.film.sha256;
    if (request.direct() && ready.film.bytes.empty()) {
      message.set_url(coordinator_.store().blobs().UrlOf(sha256));
      message.set_sha256(sha256);
      if (!message.url().empty()) return write(message) ? absl::OkStatus() : absl::CancelledError();
    }
    return SendFilm(
        ready, [&](uint64_t size, std::string_view bytes) { return send(size, sha256, bytes); });
  }

  ASSIGN_OR_RETURN(v1::GetJobResponse job, views_.Get(request.job_id(), /*with_view_table=*/true));
  RETURN_IF_ERROR(CheckImageOptions(job.spec().settings(), request.image()));
  v1::EncodeChore chore;
  chore.set_job_id(request.job_id());
  *chore.mutable_frame() = ready.frame.plan();
  *chore.mutable_image() = request.image();
  if (const auto file = coordinator_.EncodeOnIdleWorker(ready.job, std::move(chore))) {
    return file->Send(
        [&](uint64_t size, std::string_view bytes) { return send(size, file->sha256(), bytes); });
  }

  v1::EncodingSource source;
  *source.mutable_frame() = ready.frame.plan();
  *source.mutable_settings() = job.spec().settings();
  *source.mutable_image() = request.image();
  if (!request.image().has_view()) {
    *source.mutable_image()->mutable_view() = job.spec().output().image().view();
  }
  source.mutable_object_names()->Swap(job.mutable_object_names());
  coordinator_.encoders().acquire();
  const absl::Cleanup release = [&] { coordinator_.encoders().release(); };
  return EncodeWith(
      coordinator_.options().encoder, source, [&](auto use) { return SendFilm(ready, use); }, send);
}

absl::StatusOr<std::string> FrameSender::Show(const std::string& id, const Film& small) {
  ASSIGN_OR_RETURN(const v1::GetJobResponse job, views_.Get(id, /*with_view_table=*/true));
  v1::ImageOptions image = job.spec().output().image();
  image.set_format(v1::IMAGE_FORMAT_PNG);
  image.clear_png_bits();
  return EncodePreview(small, image);
}

absl::StatusOr<std::string> FrameSender::Sketch(const std::string& id, int frame) {
  ASSIGN_OR_RETURN(const JobRecord job, views_.Find(id));
  ASSIGN_OR_RETURN(const std::string bytes,
                   FarmRecords(coordinator_.store()).Sketch(job.number, frame));
  ASSIGN_OR_RETURN(const Film film, DecodeFilm(bytes));
  return Show(id, film);
}

}  // namespace residua
