// Output for programs.
#pragma once

#include <google/protobuf/message.h>

#include <nlohmann/json.hpp>
#include <string>

namespace residua::client {

using Json = nlohmann::ordered_json;

// Every field under its own name. Unlike protobuf's mapping, counts are numbers, enums are the
// words of the command line, and what is unset is null.
Json ToJson(const google::protobuf::Message& message);

// Bytes that are not UTF-8, as a file's name may hold, become U+FFFD. A negative `indent` gives
// one line.
std::string JsonText(const Json& json, int indent);

// On standard output.
void PrintJson(const Json& json);
void PrintJsonLine(const Json& json);

}  // namespace residua::client
