// What the plugin and its child say to each other: a kind, and fields of bytes.
//
// On the socket a message is its length and its fields, and a field is its length and its bytes. Lengths are 32 bits.
// Both ends are on one machine, so all is in its byte order. node/programs/plugin/wire.py is the other end.
#pragma once

#include <cstdint>
#include <cstring>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace ciao_star_ros {

using Message = std::vector<std::string>;  // the first field is the kind

inline std::string pack(const std::vector<double>& numbers) {
  return std::string(reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(double));
}

inline std::vector<double> unpack(const std::string& field) {
  std::vector<double> numbers(field.size() / sizeof(double));
  field.copy(reinterpret_cast<char*>(numbers.data()), numbers.size() * sizeof(double));
  return numbers;
}

inline std::string pack_texts(const std::vector<std::string>& texts) {
  std::string field;
  for (const auto& text : texts) {
    field += text + '\0';
  }
  return field;
}

namespace framing {

using Length = std::uint32_t;
constexpr Length kLongest = 1u << 28;  // bytes

inline void append_length(std::string& bytes, std::size_t size) {
  const auto length = static_cast<Length>(size);
  bytes.append(reinterpret_cast<const char*>(&length), sizeof length);
}

inline std::size_t length_at(const std::string& bytes, std::size_t at) {
  Length length = 0;
  bytes.copy(reinterpret_cast<char*>(&length), sizeof length, at);
  return length;
}

// Appends a message to the bytes that wait to be written.
inline void append(std::string& bytes, const Message& message) {
  std::size_t size = 0;
  for (const auto& field : message) {
    size += sizeof(Length) + field.size();
  }
  append_length(bytes, size);
  for (const auto& field : message) {
    append_length(bytes, field.size());
    bytes += field;
  }
}

// Takes the first message from the bytes that were read, if it is whole. Throws if they are no message.
inline std::optional<Message> take(std::string& bytes) {
  if (bytes.size() < sizeof(Length)) {
    return std::nullopt;
  }
  const std::size_t size = length_at(bytes, 0), end = sizeof(Length) + size;
  if (size == 0 || size > kLongest) {
    throw std::runtime_error("it sent a message of impossible length");
  }
  if (bytes.size() < end) {
    return std::nullopt;
  }
  Message message;
  for (std::size_t at = sizeof(Length); at < end;) {
    const std::size_t start = at + sizeof(Length), length = length_at(bytes, at);
    if (start + length > end) {
      throw std::runtime_error("it sent a broken message");
    }
    message.push_back(bytes.substr(start, length));
    at = start + length;
  }
  bytes.erase(0, end);
  return message;
}

}  // namespace framing
}  // namespace ciao_star_ros
