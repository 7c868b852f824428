// What the command line says. Each command reads the parts whose flags it has.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "residua/v1/image.pb.h"
#include "residua/v1/jobs.pb.h"
#include "residua/v1/settings.pb.h"
#include "rpc/connection.h"

namespace residua::client {

// From kJson on, they are for programs, and print on standard output.
enum class ProgressFormat : uint8_t { kAuto, kNone, kBar, kPlain, kJson, kOpenJd, kDeadline };

struct PictureFlags {
  std::string shot;
  v1::RenderSettings settings;
  // In the notations of values.h, and not yet in `settings`.
  std::optional<std::string> frames;
  std::optional<std::string> size;
  std::optional<std::string> region;
  std::optional<std::string> environment;
};

// For a .blend file.
struct BlenderFlags {
  std::string program;
  std::string scene;
  std::string view_layer;
  bool allow_scripts = false;
  bool allow_missing = false;
};

// For a USD file, which shares `allow_missing` with a .blend.
struct UsdFlags {
  std::vector<std::string> variants;
  std::string render_settings;
  std::optional<int> subdivision_level;
};

// What is empty is as the shot, or else the configuration, has it.
struct ViewFlags {
  std::string name;
  std::string look;
  std::string display;
  std::string ocio;
};

// What is unset takes its default, or in `fetch` what the submitter asked for.
struct OutputFlags {
  std::optional<std::string> pattern;
  std::optional<std::string> preview;
  std::optional<bool> half;
  std::optional<v1::ExrCompression> compression;
  std::optional<double> exposure;
  ViewFlags view;
  std::optional<v1::NoisyPicture> noisy;
  std::optional<int> png_bits;
  std::optional<int> jpeg_quality;
  std::optional<std::string> movie;
  std::string ffmpeg;
  bool clamp_negative = false;
  bool skip_existing = false;
  std::optional<std::string> report;
};

// For `rerender`.
struct EditFlags {
  std::optional<int> frame;
  std::optional<std::string> from;
  std::optional<int> from_frame;
  std::optional<std::string> base;
  std::optional<std::string> residual;
  std::optional<std::string> residual_preview;
};

struct LocalFlags {
  int threads = 0;
  std::string state;
};

struct ServerFlags {
  ConnectionOptions connection;
  std::chrono::duration<double> reconnect_timeout = std::chrono::hours(1);
};

struct JobFlags {
  std::string name;
  std::string user;
  int priority = 0;
  std::string request_id;
  bool dry_run = false;
};

// For `submit`, besides JobFlags.
struct QueueFlags {
  bool paused = false;
  std::vector<std::string> after;
  std::string deliver;
  bool overwrite = false;
};

struct Options {
  PictureFlags picture;
  BlenderFlags blender;
  UsdFlags usd;
  OutputFlags output;
  EditFlags edit;
  LocalFlags local;
  ServerFlags server;
  JobFlags job;
  ProgressFormat progress = ProgressFormat::kAuto;
  bool json = false;
  bool wait = false;
  // The job or the worker that a farm command is about.
  std::string subject;
  // For `jobs`.
  v1::ListJobsRequest filter;
  size_t limit = 0;
  QueueFlags queue;
  // For `set`. Its tags and memory are for `submit` too.
  v1::UpdateJobRequest needs;
};

}  // namespace residua::client
