// Files as bytes: at any offset, or decoded from the start.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace unisum {

// An open regular file. Failures are InputErrors that name it.
class InputFile {
 public:
  explicit InputFile(std::string path);
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;
  ~InputFile();

  std::int64_t size() const { return size_; }
  // Fills `buffer` unless the file ends first, and returns the count. Threads may share the file.
  std::int64_t ReadAt(std::int64_t offset, std::span<char> buffer) const;

 private:
  std::string path_;
  int descriptor_;
  std::int64_t size_ = 0;
};

// A file's contents, decompressed if it is gzip, bzip2, xz or zstd, and as UTF-8 if they are
// UTF-16 or UTF-32, or if their `encoding` is given.
class ByteStream {
 public:
  explicit ByteStream(const std::string& path, const std::string& encoding = "");
  ~ByteStream();

  bool compressed() const { return !compression_.empty(); }
  // Whether the contents are the bytes of the file.
  bool verbatim() const { return !compressed() && !transcoded_; }
  std::int64_t file_size() const { return file_.size(); }

  // Fills `buffer` unless the contents end or a fault is met, and returns the count.
  std::int64_t Read(std::span<char> buffer);
  // Why reading stopped early; empty if it has not.
  const std::string& fault() const { return fault_; }

  class Decoder;

 private:
  void StartDecoder();

  InputFile file_;
  std::string_view compression_;
  bool transcoded_ = false;
  std::unique_ptr<Decoder> decoder_;  // Null after the end.
  std::string fault_;
};

}  // namespace unisum
