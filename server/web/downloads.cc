// The dashboard's downloads: one frame's EXR, or all that are ready in a tar file.
#include <httplib.h>

#include <numeric>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "rpc/guarded.h"
#include "server/coordinator/frame_sender.h"
#include "server/web/api.h"

namespace residua {
namespace {

constexpr size_t kTarBlock = 512;

// POSIX ustar, with the size in base 256 so that a file may pass 8 GiB.
std::string TarHeader(const std::string& name, uint64_t size, int64_t time) {
  std::string header(kTarBlock, '\0');
  const auto put = [&](size_t place, const std::string& text) {
    text.copy(&header[place], text.size());
  };
  put(0, name);
  put(100, "0000644");
  put(108, "0000000");
  put(116, "0000000");
  header[124] = '\x80';
  for (size_t i = 0; i < sizeof size; ++i) header[135 - i] = static_cast<char>(size >> (8 * i));
  put(136, absl::StrFormat("%011o", time));
  put(148,
      "        0");  // The checksum counts itself as spaces. Then comes the type: a plain file.
  put(257, "ustar");
  put(263, "00");
  const int sum = std::accumulate(header.begin(), header.end(), 0,
                                  [](int total, char byte) { return total + (byte & 0xff); });
  put(148, absl::StrFormat("%06o", sum) + '\0');
  return header;
}

class Download {
 public:
  static absl::StatusOr<Download> Of(Coordinator& coordinator, const std::string& id) {
    ASSIGN_OR_RETURN(const v1::GetJobResponse job,
                     JobViews(coordinator).Get(id, /*with_view_table=*/false));
    Download download(coordinator);
    download.request_.set_job_id(id);
    v1::ImageOptions& image = *download.request_.mutable_image() = job.spec().output().image();
    image.set_format(v1::IMAGE_FORMAT_EXR);
    image.clear_view();
    return download;
  }

  // An error after the first byte can only break the answer off, which the browser sees.
  void Answer(std::vector<int> frames, bool as_tar, httplib::Response& response) const {
    response.set_chunked_content_provider(
        as_tar ? "application/x-tar" : "image/x-exr",
        [*this, frames = std::move(frames), as_tar](size_t /*offset*/, httplib::DataSink& sink) {
          for (const int frame : frames) {
            if (!Guarded([&] { return Write(frame, as_tar, sink); }).ok()) return false;
          }
          const std::string end(2 * kTarBlock, '\0');
          if (as_tar && !sink.write(end.data(), end.size())) return false;
          sink.done();
          return true;
        });
  }

 private:
  explicit Download(Coordinator& coordinator) : coordinator_(&coordinator) {}

  absl::Status Write(int frame, bool as_tar, httplib::DataSink& sink) const {
    // An empty write would end the answer.
    const auto write = [&](const std::string& bytes) {
      return bytes.empty() || sink.write(bytes.data(), bytes.size());
    };
    v1::FetchFrameRequest request = request_;
    request.set_frame(frame);
    uint64_t size = 0;
    RETURN_IF_ERROR(
        FrameSender(*coordinator_).Send(request, [&](const v1::FetchFrameResponse& chunk) {
          if (!as_tar || !chunk.has_frame()) return write(chunk.data());
          size = chunk.size();
          const std::string name =
              absl::StrFormat("%s/%0*d.exr", request.job_id(), frame < 0 ? 5 : 4, frame);
          return write(TarHeader(name, size, static_cast<int64_t>(coordinator_->store().now()))) &&
                 write(chunk.data());
        }));
    return write(std::string(-size % kTarBlock, '\0')) ? absl::OkStatus() : absl::CancelledError();
  }

  Coordinator* coordinator_;
  v1::FetchFrameRequest request_;
};

}  // namespace

void AddDownloadRoutes(Coordinator& coordinator, const AddRoute& get) {
  get(R"(/api/jobs/(\w{1,64})/frames/(-?\d{1,10})\.exr)",
      [&](const httplib::Request& request, httplib::Response& response) -> absl::Status {
        ASSIGN_OR_RETURN(const int frame, ParseNumber(request.matches[2]));
        RETURN_IF_ERROR(FrameSender(coordinator).Find(request.matches[1], frame).status());
        ASSIGN_OR_RETURN(const Download download, Download::Of(coordinator, request.matches[1]));
        download.Answer({frame}, /*as_tar=*/false, response);
        return absl::OkStatus();
      });
  get(R"(/api/jobs/(\w{1,64})/frames\.tar)",
      [&](const httplib::Request& request, httplib::Response& response) -> absl::Status {
        JobRecords records(coordinator.store());
        ASSIGN_OR_RETURN(const JobRecord job, records.Find(request.matches[1]));
        ASSIGN_OR_RETURN(std::vector<int> frames, records.ReadyFrames(job.number));
        if (frames.empty()) return absl::FailedPreconditionError("no frame of the job is ready.");
        ASSIGN_OR_RETURN(const Download download, Download::Of(coordinator, request.matches[1]));
        download.Answer(std::move(frames), /*as_tar=*/true, response);
        return absl::OkStatus();
      });
}

}  // namespace residua
