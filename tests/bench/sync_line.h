// A worker's connection on loopback, with just the HTTP/2 (RFC 9113) that one Sync at a time needs.
// A gRPC channel costs more for each call than the server does, and thousands of them would take
// the cores from what is measured.
#pragma once

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <optional>
#include <stdexcept>
#include <string>

#include "residua/v1/tasks.pb.h"
#include "server/descriptor.h"

namespace residua {

class SyncLine {
 public:
  explicit SyncLine(int port) : socket_(socket(AF_INET, SOCK_STREAM, 0)) {
    const sockaddr_in server{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    const int on = 1;
    setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (connect(socket_.get(), reinterpret_cast<const sockaddr*>(&server), sizeof server) != 0) {
      throw std::runtime_error("cannot connect to the server");
    }
    constexpr uint32_t kAmple = 1 << 30;
    output_ = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
    Put(kSettings, 0, 0, BigEndian(kInitialWindowSetting, 2) + BigEndian(kAmple, 4));
    Put(kWindowUpdate, 0, 0, BigEndian(kAmple, 4));
  }

  int descriptor() const { return socket_.get(); }

  void Send(const v1::SyncRequest& request) {
    stream_ += stream_ == 0 ? 1 : 2;
    Put(kHeaders, kEndHeaders, stream_, Headers());
    unsent_ = '\0' + BigEndian(request.ByteSizeLong(), 4) + request.SerializeAsString();
    stream_window_ = initial_window_;
    answer_.clear();
    Flush();
  }

  // For when the socket is readable. Once the call has ended, it says whether it has an answer.
  std::optional<bool> Receive(v1::SyncResponse& response) {
    std::array<char, 1 << 16> bytes;
    const ssize_t count = read(socket_.get(), bytes.data(), bytes.size());
    if (count <= 0) throw std::runtime_error("the server closed a connection");
    input_.append(bytes.data(), count);
    bool ended = false;
    while (input_.size() >= kFrameHeader && input_.size() >= kFrameHeader + Number(input_, 0, 3)) {
      const size_t size = Number(input_, 0, 3);
      ended |= Take(input_[3], input_[4], Number(input_, 5, 4), input_.substr(kFrameHeader, size));
      input_.erase(0, kFrameHeader + size);
    }
    Flush();
    if (!ended) return std::nullopt;
    return answer_.size() >= kMessageHeader &&
           response.ParseFromString(answer_.substr(kMessageHeader));
  }

 private:
  enum Type : uint8_t {
    kData = 0,
    kHeaders = 1,
    kReset = 3,
    kSettings = 4,
    kPing = 6,
    kWindowUpdate = 8
  };
  enum Flag : uint8_t { kEndStream = 1, kAcknowledges = 1, kEndHeaders = 4 };
  static constexpr uint32_t kInitialWindowSetting = 4;
  static constexpr size_t kFrameHeader = 9;
  static constexpr size_t kMessageHeader = 5;
  static constexpr int64_t kLargestFrame = 16384;

  static std::string BigEndian(size_t value, int bytes) {
    std::string text;
    while (bytes-- > 0) text += static_cast<char>(value >> (8 * bytes));
    return text;
  }

  static uint32_t Number(const std::string& text, size_t place, int bytes) {
    uint32_t value = 0;
    while (bytes-- > 0) value = value << 8 | static_cast<uint8_t>(text.at(place++));
    return value;
  }

  // In HPACK (RFC 7541): spelled out in the first call, and later by their places in its table.
  std::string Headers() const {
    static constexpr std::array<std::array<std::string_view, 2>, 5> kFields = {
        {{":path", "/residua.v1.TaskService/Sync"},
         {":authority", "127.0.0.1"},
         {"content-type", "application/grpc"},
         {"te", "trailers"},
         {"grpc-timeout", "30S"}}};
    constexpr size_t kStaticEntries = 61;
    std::string block = "\x83\x86";  // POST, and http.
    for (size_t i = 0; i < kFields.size(); ++i) {
      block += static_cast<char>(stream_ > 1 ? 0x80 + kStaticEntries + kFields.size() - i : 0x40);
      if (stream_ > 1) continue;
      for (const std::string_view text : kFields[i]) (block += BigEndian(text.size(), 1)) += text;
    }
    return block;
  }

  void Put(Type type, int flags, uint32_t stream, const std::string& payload) {
    output_ += BigEndian(payload.size(), 3) + BigEndian(type, 1) + BigEndian(flags, 1) +
               BigEndian(stream, 4) + payload;
  }

  // Returns whether the frame ends the call.
  bool Take(char type, char flags, uint32_t stream, const std::string& payload) {
    if (type == kData) answer_ += payload;
    if (type == kWindowUpdate && stream == 0) window_ += Number(payload, 0, 4);
    if (type == kWindowUpdate && stream == stream_) stream_window_ += Number(payload, 0, 4);
    if (type == kPing && (flags & kAcknowledges) == 0) Put(kPing, kAcknowledges, 0, payload);
    if (type == kSettings && (flags & kAcknowledges) == 0) {
      for (size_t place = 0; place < payload.size(); place += 6) {
        if (Number(payload, place, 2) != kInitialWindowSetting) continue;
        const int64_t window = Number(payload, place + 2, 4);
        stream_window_ += window - std::exchange(initial_window_, window);
      }
      Put(kSettings, kAcknowledges, 0, "");
    }
    return stream == stream_ && (type == kReset || (type == kHeaders && (flags & kEndStream) != 0));
  }

  void Flush() {
    while (!unsent_.empty() && window_ > 0 && stream_window_ > 0) {
      const int64_t size = std::min({std::ssize(unsent_), kLargestFrame, window_, stream_window_});
      Put(kData, size == std::ssize(unsent_) ? kEndStream : 0, stream_, unsent_.substr(0, size));
      unsent_.erase(0, size);
      window_ -= size;
      stream_window_ -= size;
    }
    if (!socket_.WriteAll(std::exchange(output_, {}))) throw std::runtime_error("cannot send");
  }

  UniqueFd socket_;
  uint32_t stream_ = 0;
  int64_t window_ = 65535;
  int64_t initial_window_ = 65535;
  int64_t stream_window_ = 0;
  std::string unsent_;  // Of the request.
  std::string output_;
  std::string input_;
  std::string answer_;
};

}  // namespace residua
