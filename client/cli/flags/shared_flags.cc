#include "client/cli/flags/shared_flags.h"

#include "core/scene/limits.h"
#include "rpc/address.h"

namespace residua::client {

void AddShot(CLI::App& command, PictureFlags& picture) {
  command.add_option("SHOT", picture.shot, "A .blend, USD or glTF file, or a protobuf scene")
      ->type_name("")
      ->required();
}

void AddFramesFlag(CLI::App& command, PictureFlags& picture) {
  FlagGroup(command, "Shot")
      .Read("--frames", "RANGE", "Such as 7, 1-96, 1,3,5-9 or 1-96x4. Default: all",
            [&](const std::string& text) { picture.frames = text; });
}

void AddShotFlags(CLI::App& command, PictureFlags& picture) {
  v1::RenderSettings& settings = picture.settings;
  FlagGroup flags(command, "Shot");
  flags.Number("--fps", "RATE", "Frame f is at f / RATE seconds. Default: 24", 0.001, 1e5,
               [&](double rate) { settings.set_fps(rate); });
  flags.Text("--camera", "NAME", "Default: the first", *settings.mutable_camera());
  flags.Text("--animation", "NAME", "The clip, or all. Default: the first",
             *settings.mutable_animation());
}

// Those for which a scene can bring defaults.
void AddBasicPictureFlags(CLI::App& command, PictureFlags& picture) {
  AddShotFlags(command, picture);
  v1::RenderSettings& settings = picture.settings;
  FlagGroup flags(command, "Picture");
  flags.Text("--size", "WIDTHxHEIGHT", "Default: 1280 wide, at the camera's aspect", picture.size);
  flags.Text("--region", "X,Y,WIDTH,HEIGHT", "Only these pixels, from the top left; or full",
             picture.region);
  flags.Number("--spp", "N", "The quality: as clean as N plain samples a pixel. Default: 128", 1,
               kLargestInt, [&](int count) { settings.set_samples_per_pixel(count); });
  flags.Number("--noise-threshold", "T", "As in Cycles: stop there, with --spp as a cap. 0 is none",
               0.0, 1.0, [&](double threshold) { settings.set_noise_threshold(threshold); });
  flags.Number("--max-depth", "N", "Scattering vertices on a path; 1 is direct light. Default: 12",
               0, kLargestInt, [&](int depth) { settings.set_max_depth(depth); });
  flags.Switch("--transparent-background", "The environment lights the scene, but is not seen",
               [&] { settings.set_transparent_background(true); });
  flags.Switch("--opaque-background", "The environment is seen, whatever the shot's file says",
               [&] { settings.set_opaque_background(true); });
  flags.Choice("--filter", "How a pixel weighs the light around it. Default: box",
               ChoicesOf<v1::PixelFilter>(),
               [&](v1::PixelFilter kind) { settings.set_filter(kind); });
  flags.Number("--filter-width", "PIXELS", "As in Blender. Default: 1 for a box, else 1.5", 0.5,
               10.0, [&](double width) { settings.set_filter_width(width); });
  flags.Number("--shutter", "FRAMES", "Motion blur: how long it is open, such as 0.5. Default: 0",
               0.0, limits::kShutter, [&](double frames) { settings.set_shutter(frames); });
  flags.Choice("--shutter-position", "Where the frame's time lies in that. Default: center",
               ChoicesOf<v1::ShutterPosition>(),
               [&](v1::ShutterPosition position) { settings.set_shutter_position(position); });
  flags.Choice("--frame-seeds", "Of plain frames. Default: auto, varied while the camera moves",
               ChoicesOf<v1::FrameSeeds>(),
               [&](v1::FrameSeeds seeds) { settings.set_frame_seeds(seeds); });
  flags.Toggle("--denoise", "Clean the frames with Open Image Denoise", "--no-denoise",
               "Do not, whatever the shot's file says", [&](bool on) { settings.set_denoise(on); });
}

void AddPictureFlags(CLI::App& command, PictureFlags& picture) {
  AddBasicPictureFlags(command, picture);
  v1::RenderSettings& settings = picture.settings;
  FlagGroup flags(command, "Picture");
  flags.Number("--seed", "N", "Default: 0", uint64_t{0}, std::numeric_limits<uint64_t>::max(),
               [&](uint64_t seed) { settings.set_seed(seed); });
  flags.Text("--environment", "LIGHT", "From outside the scene: 8, R,G,B, sky.hdr or sky.exr",
             picture.environment);
  flags.Choice("--light-units", "photometric divides lamps by 683. Default: radiometric",
               ChoicesOf<v1::LightUnits>(),
               [&](v1::LightUnits units) { settings.set_light_units(units); });
  flags.Number("--aperture", "RADIUS", "Depth of field: the lens's radius. Default: 0, a pinhole",
               0.0, 1e9, [&](double radius) { settings.set_aperture_radius(radius); });
  flags.Number("--focus-distance", "DISTANCE", "To the plane that is sharp", 1e-9, 1e12,
               [&](double distance) { settings.set_focus_distance(distance); });
  flags.Switch("--glass-shadows", "Lamps shine straight through solid glass: an approximation",
               [&] { settings.set_glass_shadows(true); });
  flags.Switch("--cull-back-faces", "The camera sees through the backs of one-sided surfaces",
               [&] { settings.set_cull_back_faces(true); });
}

void AddExporterFlags(CLI::App& command, Options& options) {
  BlenderFlags& blender = options.blender;
  FlagGroup flags(command, "Blender (a .blend brings its own defaults for the flags above)");
  flags.Text("--blender", "PROGRAM", "Or a Python with bpy. Default: $RESIDUA_BLENDER, or blender",
             blender.program);
  flags.Text("--scene", "NAME", "Default: the one that the file was saved in", blender.scene);
  flags.Text("--view-layer", "NAME", "Default: the first that is used for rendering",
             blender.view_layer);
  flags.Switch("--allow-scripts", "Run the file's own scripts and Python drivers",
               blender.allow_scripts);
  flags.Switch("--allow-missing", "Go on without missing images, libraries and USD layers",
               blender.allow_missing);

  FlagGroup usd(command, "USD (a stage brings its frames, rate, size and camera)");
  usd.Texts("--variant", "[PRIM:]SET=NAME", "Select it there, or on every prim that has it",
            options.usd.variants);
  usd.Text("--render-settings", "PRIM", "Default: the stage's own", options.usd.render_settings);
  usd.Number("--subdivision-level", "N", "Default: 1 to 4, by each mesh's faces", 0, 8,
             [&](int level) { options.usd.subdivision_level = level; });
}

void AddEstimatorFlags(CLI::App& command, v1::RenderSettings& settings) {
  FlagGroup flags(command, "Method");
  flags.Choice("--estimator", "How residuals are traced. Default: auto", ChoicesOf<v1::Estimator>(),
               [&](v1::Estimator estimator) { settings.set_estimator(estimator); });
  flags.Switch("--no-mapping", "Use dynamic-paths, with the two states sampled apart",
               [&] { settings.set_no_path_mapping(true); });
}

void AddPlanFlags(CLI::App& command, Options& options) {
  v1::RenderSettings& settings = options.picture.settings;
  FlagGroup flags(command, "Method");
  flags.Choice("--plan", "How frames build on one another. Default: auto",
               ChoicesOf<v1::PlanKind>(), [&](v1::PlanKind plan) { settings.set_plan(plan); });
  AddEstimatorFlags(command, settings);
  flags.Switch("--retake", "Trace only what differs from earlier jobs in the store",
               [&] { settings.set_retake(true); });
  flags.Switch("--dry-run", "Run the pilots alone, and print the plan and its cost",
               options.job.dry_run);
}

void AddImageFlags(CLI::App& command, OutputFlags& output) {
  FlagGroup flags(command, "Output");
  flags.Text("--preview", "FILE.png", "Write PNGs or JPEGs too", output.preview);
  flags.Choice<int>("--png-bits", "For each channel. Default: 8", {{"8", 8}, {"16", 16}},
                    [&](int bits) { output.png_bits = bits; });
  flags.Number("--jpeg-quality", "N", "Up to 100. Default: 90", 1, 100,
               [&](int quality) { output.jpeg_quality = quality; });
  flags.Choice<bool>("--pixel-type", "Of EXRs. Default: float", {{"float", false}, {"half", true}},
                     [&](bool half) { output.half = half; });
  flags.Choice("--compression", "Of EXRs. Default: rle", ChoicesOf<v1::ExrCompression>(),
               [&](v1::ExrCompression method) { output.compression = method; });
  flags.Choice("--noisy", "Where a denoised frame's unbiased picture goes. Default: layer",
               ChoicesOf<v1::NoisyPicture>(),
               [&](v1::NoisyPicture place) { output.noisy = place; });
  flags.Switch("--clamp-negative", "Set stray negative values to zero", output.clamp_negative);
  flags.Text("--report", "FILE.json", "Write how each frame was made, and what it cost",
             output.report);

  FlagGroup view(command, "View");
  view.Text("--view", "NAME",
            "Such as Standard, Filmic or AgX. Default: the shot's. EXRs stay linear",
            output.view.name);
  view.Text("--look", "NAME", "Such as Punchy, or None", output.view.look);
  view.Text("--display", "NAME", "Default: the shot's, or the configuration's first",
            output.view.display);
  view.Text("--ocio", "CONFIG", "OpenColorIO's file for those. Default: $OCIO, or Blender's",
            output.view.ocio);
  view.Number("--exposure", "STOPS", "Brightens the view. Default: 0", -64.0, 64.0,
              [&](double stops) { output.exposure = stops; });
}

void AddSequenceFlags(CLI::App& command, OutputFlags& output) {
  FlagGroup flags(command, "Output");
  flags.Text("-o,--output", "FILE", "Such as shot.####.exr or %04d.png. Default: out/SHOT.####.exr",
             output.pattern);
  flags.Text("--movie", "FILE", "Write a movie too: H.264 as .mp4, or ProRes as .mov",
             output.movie);
  flags.Text("--ffmpeg", "PROGRAM", "Default: $RESIDUA_FFMPEG, or ffmpeg", output.ffmpeg);
  AddImageFlags(command, output);
  flags.Switch("--skip-existing", "Leave out the frames whose files are there",
               output.skip_existing);
}

void AddProgressFlag(CLI::App& command, Options& options) {
  using enum ProgressFormat;
  FlagGroup(command, "Output")
      .Choice<ProgressFormat>("--progress", "Default: auto, a bar on a terminal and else plain",
                              {{"auto", kAuto},
                               {"bar", kBar},
                               {"plain", kPlain},
                               {"json", kJson},
                               {"openjd", kOpenJd},
                               {"deadline", kDeadline},
                               {"none", kNone}},
                              [&](ProgressFormat format) { options.progress = format; });
}

void AddJsonFlag(CLI::App& command, Options& options) {
  FlagGroup(command, "Output").Switch("--json", "Print the result as JSON", options.json);
}

void AddEditFlags(CLI::App& command, Options& options) {
  EditFlags& edit = options.edit;
  v1::RenderSettings& settings = options.picture.settings;
  FlagGroup flags(command, "Edit");
  flags.Number("--frame", "F", "The new state's frame. Default: the first", -limits::kFrameNumber,
               limits::kFrameNumber, [&](int frame) { edit.frame = frame; });
  flags.Text("--from", "OLD_SHOT", "The old state's file. Default: the same file", edit.from);
  flags.Number("--from-frame", "F", "Its frame. Default: --frame with --from, else the one before",
               -limits::kFrameNumber, limits::kFrameNumber,
               [&](int frame) { edit.from_frame = frame; });
  flags.Number("--residual-spp", "N", "The work, in plain samples a pixel. Default: --spp / 4", 1,
               static_cast<int>(limits::kSamplesPerPixel),
               [&](int count) { settings.set_residual_samples_per_pixel(count); });
  flags.Text("--base", "OLD.exr", "The finished image of the old state", edit.base);
  flags.Text("-o,--output", "NEW.exr", "The base plus the residual", options.output.pattern);
  flags.Text("--residual", "R.exr", "The residual alone, which needs no base", edit.residual);
  flags.Text("--residual-preview", "R.png", "Red where light is gained, blue where it is lost",
             edit.residual_preview);
  flags.Switch("--technique-layers",
               "Use dynamic-paths, and add each technique's image to --residual",
               [&] { settings.set_technique_layers(true); });
}

void AddThreadsFlag(CLI::App& command, LocalFlags& local) {
  FlagGroup(command, "This machine")
      .Number("--threads", "N", "Default: 0, all cores", 0, 4096,
              [&](int count) { local.threads = count; });
}

void AddServerFlags(CLI::App& command, ServerFlags& server) {
  FlagGroup flags(command, "Server");
  flags.Text("--server", "HOST:PORT",
             absl::StrCat("Default: $RESIDUA_SERVER, or ", kDefaultServerAddress),
             server.connection.server);
  flags.Text("--token-file", "FILE", "Default: $RESIDUA_TOKEN_FILE, or the token in $RESIDUA_TOKEN",
             server.connection.token_file);
  flags.Text("--tls-ca", "FILE", "Use TLS, and trust this authority. Default: $RESIDUA_TLS_CA",
             server.connection.tls_ca);
  flags.Number(
      "--reconnect-timeout", "SECONDS",
      "How long to wait for a server that goes away. Default: 3600", 0.0, 1e9,
      [&](double seconds) { server.reconnect_timeout = std::chrono::duration<double>(seconds); });
}

void AddJobFlags(CLI::App& command, JobFlags& job) {
  FlagGroup flags(command, "Job");
  flags.Text("--name", "NAME", "Default: the shot's", job.name);
  flags.Text("--user", "NAME", "Users get equal shares of the farm. Default: your login", job.user);
  flags.Number("--priority", "N", "Higher runs first. Default: 0", -1'000'000, 1'000'000,
               [&](int priority) { job.priority = priority; });
  flags.Text("--request-id", "ID", "Submitting again with the same id gives the same job",
             job.request_id);
}

}  // namespace residua::client
