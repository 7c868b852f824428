// Flags under one heading of a command's help. Numbers and choices are read here, since CLI11
// would take "010" as octal, "-1" as a huge count and "nan" as a number.
#pragma once

#include <CLI/CLI.hpp>
#include <cmath>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"

namespace residua::client {

class FlagGroup {
 public:
  template <typename Value>
  using Setter = std::type_identity_t<std::function<void(Value)>>;
  template <typename Value>
  using Choices = std::vector<std::pair<std::string, Value>>;

  FlagGroup(CLI::App& command, std::string heading)
      : command_(command), heading_(std::move(heading)) {}

  void Switch(const std::string& name, const std::string& help, std::function<void()> set) {
    command_.add_flag_callback(name, std::move(set), help)->group(heading_);
  }

  void Switch(const std::string& name, const std::string& help, bool& target) {
    Switch(name, help, [&target] { target = true; });
  }

  // A switch and its opposite, of which the last counts.
  void Toggle(const std::string& on, const std::string& on_help, const std::string& off,
              const std::string& off_help, const Setter<bool>& set) {
    command_
        .add_flag_callback(
            on, [set] { set(true); }, on_help)
        ->trigger_on_parse()
        ->group(heading_);
    command_
        .add_flag_callback(
            off, [set] { set(false); }, off_help)
        ->trigger_on_parse()
        ->group(heading_);
  }

  // If a flag is given twice, the last counts, so that a wrapper's defaults can be overridden.
  CLI::Option* Read(const std::string& name, const std::string& form, const std::string& help,
                    const Setter<const std::string&>& set) {
    return command_.add_option_function<std::string>(name, set, help)
        ->type_name(form)
        ->take_last()
        ->group(heading_);
  }

  // An empty value is refused: it is mostly a shell variable that was never set.
  template <typename Target>
  CLI::Option* Text(const std::string& name, const std::string& form, const std::string& help,
                    Target& target) {
    return Read(name, form, help, [name, form, &target](const std::string& text) {
      if (text.empty()) Refuse(name, text, "give " + form);
      target = text;
    });
  }

  // The flag may be repeated.
  void Texts(const std::string& name, const std::string& form, const std::string& help,
             std::vector<std::string>& target) {
    command_.add_option(name, target, help)
        ->type_name(form)
        ->allow_extra_args(false)
        ->group(heading_);
  }

  template <typename Value>
  CLI::Option* Number(const std::string& name, const std::string& form, const std::string& help,
                      Value least, Value most, const Setter<Value>& set) {
    return Read(name, form, help, [=](const std::string& text) {
      Value value{};
      if (!Parse(text, value) || !(least <= value && value <= most)) {
        Refuse(name, text,
               absl::StrCat("give a ", std::is_integral_v<Value> ? "whole " : "", "number from ",
                            least, " to ", most));
      }
      set(value);
    });
  }

  template <typename Value>
  void Choice(const std::string& name, const std::string& help, const Choices<Value>& choices,
              const Setter<Value>& set) {
    Read(name, NamesOf(choices, "|"), help,
         [=](const std::string& text) { set(Choose(name, text, choices)); });
  }

  // With commas between them, or with the flag repeated.
  void TextList(const std::string& name, const std::string& form, const std::string& help,
                const Setter<const std::string&>& add) {
    const auto add_all = [=](const std::vector<std::string>& texts) {
      for (const std::string& text : texts) {
        if (text.empty()) Refuse(name, text, "give " + form);
        add(text);
      }
    };
    command_.add_option_function<std::vector<std::string>>(name, add_all, help)
        ->type_name(form)
        ->delimiter(',')
        ->allow_extra_args(false)
        ->group(heading_);
  }

  // Such as "512MiB" or "1.5G", in powers of 1,024.
  void Size(const std::string& name, const std::string& help, const Setter<uint64_t>& set) {
    Read(name, "SIZE", help, [=](const std::string& text) {
      const size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
      const std::string unit = absl::AsciiStrToUpper(text.substr(digits));
      const size_t power = unit.empty() ? std::string::npos : std::string("KMGT").find(unit[0]);
      double count = 0;
      if (!Parse(text.substr(0, digits), count) || count > 1e6 || power == std::string::npos ||
          (unit.size() > 1 && unit.substr(1) != "B" && unit.substr(1) != "IB")) {
        Refuse(name, text, "give a size such as 512MiB or 32GiB");
      }
      set(static_cast<uint64_t>(std::ldexp(count, 10 * (static_cast<int>(power) + 1))));
    });
  }

  // Any number of the choices, with commas between them or with the flag repeated.
  template <typename Value>
  void ChoiceList(const std::string& name, const std::string& help, const Choices<Value>& choices,
                  const Setter<Value>& add) {
    const auto add_all = [=](const std::vector<std::string>& texts) {
      for (const std::string& text : texts) add(Choose(name, text, choices));
    };
    command_.add_option_function<std::vector<std::string>>(name, add_all, help)
        ->type_name(NamesOf(choices, ","))
        ->delimiter(',')
        ->allow_extra_args(false)
        ->group(heading_);
  }

 private:
  [[noreturn]] static void Refuse(const std::string& name, const std::string& text,
                                  const std::string& advice) {
    throw CLI::ValidationError(absl::StrCat(name, " \"", text, "\": ", advice));
  }

  static bool Parse(const std::string& text, double& value) {
    return absl::SimpleAtod(text, &value);
  }
  static bool Parse(const std::string& text, auto& value) { return absl::SimpleAtoi(text, &value); }

  static std::string NamesOf(const auto& choices, const char* separator) {
    return absl::StrJoin(choices, separator,
                         [](std::string* text, const auto& choice) { *text += choice.first; });
  }

  template <typename Value>
  static Value Choose(const std::string& name, const std::string& text,
                      const Choices<Value>& choices) {
    for (const auto& [word, value] : choices) {
      if (word == text) return value;
    }
    Refuse(name, text, "give one of " + NamesOf(choices, ", "));
  }

  CLI::App& command_;
  std::string heading_;
};

}  // namespace residua::client
