// Repeats the tables and the ablation of Xu and others at equal CPU time, as Markdown.
//
//   paper_tables [SHOT ...]    such as pairs/move-40 or staircase. Default: all.
//   paper_tables --first-change [SHOT ...]    compares our own estimator with `correlated`.
//   paper_tables --plot        prints an SVG plot of the error against the number of samples.

#include <tbb/global_control.h>

#include <cstdio>
#include <numeric>

#include "tests/support/measure.h"
#include "tests/support/paths.h"

namespace residua {
namespace {

constexpr int kSeeds = 6;
// The time that every method gets is that of this many plain samples a pixel.
constexpr int kSamples = 16;
constexpr int kReferenceSamples = 256;

v1::RenderSettings SettingsOf(const std::string& name) {
  if (name.starts_with("pairs/")) return SettingsFor(128, 128, {1, 2});
  v1::RenderSettings settings = SettingsFor(name == "staircase" ? 96 : 128, 0, {48, 49});
  if (name.ends_with("room")) SetSky(settings, 8);
  return settings;
}

std::shared_ptr<const Shot> Load(const std::string& name, const v1::RenderSettings& settings) {
  return LoadOrThrow(SharedPath("shots/" + name + ".glb"), settings);
}

// A pass, and what it has given so far.
struct Method {
  Film Run(uint64_t seed) {
    pass.set_seed(seed);
    const double start = CpuSeconds();
    const TaskResult result = RunPass(
        runner->tracer(), pass, [&](const std::string& blob) { return store->ReadBlob(blob); });
    seconds.push_back(CpuSeconds() - start);
    return OrThrow(DecodeFilm(result.film));
  }

  void Scale(double factor) {
    for (double& paths : *pass.mutable_paths()) paths *= factor;
  }

  std::shared_ptr<PassRunner> runner;
  v1::Pass pass;
  std::shared_ptr<LocalFarm> store = std::make_shared<LocalFarm>();
  std::vector<Film> films;
  std::vector<double> seconds;
};

// The pass that `residua rerender` would trace after its pilots.
Method Planned(const std::string& name, v1::RenderSettings settings, v1::Estimator estimator,
               bool mapped = true, int samples = kSamples) {
  settings.set_estimator(estimator);
  settings.set_no_path_mapping(!mapped);
  settings.set_residual_samples_per_pixel(samples);
  const auto shot = Load(name, settings);
  Method method{std::make_shared<PassRunner>(shot)};
  method.pass = method.store->Run(shot).rounds.back().passes(0);
  return method;
}

// The mean over windows of 7 by 7 pixels, on the grey values of a display with a gamma of 2.2.
double Ssim(const Film& a, const Film& b) {
  constexpr int kSide = 7;
  const auto grey = [](const Film& film, int x, int y) {
    const float* rgb = film.at(y * film.shape.width + x);
    return std::pow(std::clamp(0.2126 * rgb[0] + 0.7152 * rgb[1] + 0.0722 * rgb[2], 0.0, 1.0),
                    1 / 2.2);
  };
  double sum = 0;
  int windows = 0;
  for (int top = 0; top + kSide <= a.shape.height; top += 3) {
    for (int left = 0; left + kSide <= a.shape.width; left += 3, ++windows) {
      glm::dvec2 mean(0);
      glm::dvec3 moments(0);
      for (int i = 0; i < kSide * kSide; ++i) {
        const int x = left + i % kSide;
        const int y = top + i / kSide;
        const glm::dvec2 both(grey(a, x, y), grey(b, x, y));
        mean += both / double{kSide * kSide};
        moments += glm::dvec3(both * both, both.x * both.y) / double{kSide * kSide};
      }
      moments -= glm::dvec3(mean * mean, mean.x * mean.y);
      sum += (2 * mean.x * mean.y + 1e-4) * (2 * moments.z + 9e-4) /
             ((glm::dot(mean, mean) + 1e-4) * (moments.x + moments.y + 9e-4));
    }
  }
  return sum / windows;
}

struct Figures {
  double mse = 0;
  double relative = 0;
  double ssim = 0;
};

// From the differences between seeds. The errors are corrected to `seconds` exactly.
Figures FiguresOf(const Method& method, const Film& reference, double seconds) {
  Figures figures;
  constexpr double kPairs = kSeeds * (kSeeds - 1) / 2.0;
  const double time = std::reduce(method.seconds.begin(), method.seconds.end()) / kSeeds / seconds;
  for (int i = 0; i < kSeeds; ++i) {
    for (int j = 0; j < i; ++j) {
      const Film gap = Plus(method.films[i], method.films[j], -1);
      figures.mse +=
          std::inner_product(gap.values.begin(), gap.values.end(), gap.values.begin(), 0.0) * time /
          (2 * kPairs * static_cast<double>(gap.values.size()));
      figures.relative +=
          ErrorOfTwins(method.films[i], method.films[j], reference).mean * time / kPairs;
      figures.ssim += Ssim(Plus(reference, gap, std::sqrt(time / 2)), reference) / kPairs;
    }
  }
  return figures;
}

// Each in the time of the first. They take turns, so that a busy machine slows them alike.
std::vector<Figures> TakeTurns(std::vector<Method>& methods, const Film& reference) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    for (Method& method : methods) method.films.push_back(method.Run(2 + seed));
  }

  const double seconds = std::reduce(methods[0].seconds.begin(), methods[0].seconds.end()) / kSeeds;
  std::vector<Figures> figures;
  figures.reserve(methods.size());
  for (const Method& method : methods) figures.push_back(FiguresOf(method, reference, seconds));
  return figures;
}

void PrintRows(const std::string& name) {
  const v1::RenderSettings settings = SettingsOf(name);
  const int from = settings.frames(0);
  const int to = settings.frames(1);
  const Method mapped = Planned(name, settings, v1::ESTIMATOR_DYNAMIC_PATHS);
  const std::shared_ptr<PassRunner>& runner = mapped.runner;
  std::vector<Method> methods{
      {runner, runner->PlainPass(to, kSamples, 0)},
      {runner, runner->ResidualPass(from, to, v1::ESTIMATOR_CORRELATED, {kSamples / 2.0}, 0)},
      Planned(name, settings, v1::ESTIMATOR_CORRELATED),
      {runner,
       runner->ResidualPass(from, to, v1::ESTIMATOR_DYNAMIC_PATHS, {0, 0, 0, 0, 0, 0, 4}, 0)},
      Planned(name, settings, v1::ESTIMATOR_DYNAMIC_PATHS, false),
      mapped};
  const Film reference = runner->Plain(to, kReferenceSamples);

  // A trial sizes each pass.
  for (Method& method : methods) method.Run(1);
  const double trial = methods[0].seconds[0];
  for (Method& method : methods) {
    method.Scale(trial / method.seconds[0]);
    method.seconds.clear();
  }
  const std::vector<Figures> figures = TakeTurns(methods, reference);
  for (const auto& [label, member] :
       {std::pair{"MSE", &Figures::mse}, std::pair{"relMSE", &Figures::relative}}) {
    std::printf("| `%s` | %s x 10^5 |", name.c_str(), label);
    for (const Figures& each : figures) {
      std::printf(" %.3g (%.2f) |", 1e5 * (each.*member), each.*member / (figures.back().*member));
    }
    std::puts("");
  }
  std::printf("| `%s` | SSIM |", name.c_str());
  for (const Figures& each : figures) std::printf(" %.3f |", each.ssim);
  std::puts("");
  std::fflush(stdout);
}

void PrintFirstChange(const std::string& name) {
  constexpr int kWork = 256;
  const v1::RenderSettings settings = SettingsOf(name);
  const int to = settings.frames(1);
  const Method ours = Planned(name, settings, v1::ESTIMATOR_FIRST_CHANGE, true, kWork);
  const std::shared_ptr<PassRunner>& runner = ours.runner;
  std::vector<Method> methods{
      {runner, runner->PlainPass(to, kWork, 0)},
      {runner,
       runner->ResidualPass(settings.frames(0), to, v1::ESTIMATOR_CORRELATED, {kWork / 2.0}, 0)},
      Planned(name, settings, v1::ESTIMATOR_CORRELATED, true, kWork),
      ours};
  // They cost about the same already, and keep the counts at which their samples are spread best.
  const auto figures = TakeTurns(methods, runner->Plain(to, kReferenceSamples));
  std::printf("| `%s` |", name.c_str());
  for (int i = 0; i < 3; ++i) std::printf(" %.1f |", figures[i].relative / figures[3].relative);
  std::puts("");
  std::fflush(stdout);
}

// The error is measured against another estimator, so a bias would level the lines off.
void PrintPlot() {
  constexpr int kDoublings = 8;
  const std::string name = "pairs/move-100";
  const v1::RenderSettings settings = SettingsFor(32, 32, {1, 2});
  const Film truth = Planned(name, settings, v1::ESTIMATOR_FIRST_CHANGE, true, 16384).Run(0);
  const Film reference = PassRunner(Load(name, settings)).Plain(2, kReferenceSamples);
  const auto x_of = [](double doubling) { return 70 + 50 * doubling; };
  const auto y_of = [](double error) { return -100 * std::log10(error) - 180; };

  std::puts(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 -20 500 400" font-size="12")"
            R"( font-family="sans-serif" text-anchor="middle">)"
            R"(<rect y="-20" width="500" height="400" fill="white"/>)"
            R"(<text x="270" y="370">Work, in plain samples a pixel</text>)"
            R"svg(<text transform="translate(16 170) rotate(-90)">relMSE</text>)svg");
  for (int power = -5; power <= -2; ++power) {
    const double y = y_of(std::pow(10, power));
    std::printf(R"(<path d="M70 %.0fH470" stroke="#ddd"/><text x="46" y="%.0f">1e%d</text>)", y,
                y + 4, power);
  }
  for (int i = 0; i <= kDoublings; ++i) {
    std::printf(R"(<text x="%.0f" y="350">%d</text>)", x_of(i), 2 << i);
  }
  for (const bool mapped : {false, true}) {
    Method method = Planned(name, settings, v1::ESTIMATOR_DYNAMIC_PATHS, mapped, 64);
    method.Scale(1.0 / 32);
    const char* color = mapped ? "#1f5fa8" : "#c8641e";
    std::vector<double> errors(kDoublings + 1);
    for (int i = 0; i <= kDoublings; ++i, method.Scale(2)) {
      for (int seed = 0; seed < kSeeds; ++seed) {
        errors[i] +=
            2 * ErrorOfTwins(method.Run(kSeeds * i + seed), truth, reference).mean / kSeeds;
      }
      std::printf(R"(<circle cx="%.0f" cy="%.1f" r="3.5" fill="%s"/>)", x_of(i), y_of(errors[i]),
                  color);
    }
    std::printf(R"(<path d="M70 %.1fL470 %.1f" stroke="%s" stroke-dasharray="4"/>)"
                R"(<text x="350" y="%d" fill="%s">%s: slope %.2f (dashed: -1)</text>)"
                "\n",
                y_of(errors[0]), y_of(errors[0] / (1 << kDoublings)), color, mapped ? 60 : 42,
                color, mapped ? "Mapped" : "Unmapped",
                std::log2(errors.back() / errors[0]) / kDoublings);
  }
  std::puts("</svg>");
}

}  // namespace
}  // namespace residua

int main(int argc, char** argv) try {
  const tbb::global_control one_thread(tbb::global_control::max_allowed_parallelism, 1);
  std::vector<std::string> names(argv + 1, argv + argc);
  if (names == std::vector<std::string>{"--plot"}) {
    residua::PrintPlot();
    return 0;
  }
  if (!names.empty() && names[0] == "--first-change") {
    if (names.size() == 1) names.emplace_back("pairs/move-100");
    std::puts(
        "| Pair | `first-change` over: plain | Correlated, even | `correlated` "
        "|\n|---|---|---|---|");
    std::for_each(names.begin() + 1, names.end(), residua::PrintFirstChange);
    return 0;
  }
  if (names.empty()) {
    names = {"pairs/edit-colour", "pairs/edit-roughness", "pairs/edit-metal", "pairs/move-40",
             "pairs/move-100",    "pairs/move-160",       "pairs/move-220",   "pairs/count-2",
             "pairs/count-4",     "pairs/count-8",        "staircase"};
  }
  std::puts(
      "| Pair | Measure (over the last column) | Plain | Correlated, even | `correlated` | "
      "Technique 7 alone | Unmapped | Mapped |\n|---|---|---|---|---|---|---|---|");
  for (const std::string& name : names) residua::PrintRows(name);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
