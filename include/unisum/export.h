#pragma once

#include <string>
#include <vector>

#include "unisum/model.h"

namespace unisum {

struct Exported {
  std::string text;                   // The file's bytes.
  std::vector<std::string> warnings;  // What the other tool's user must know.
};

// A model for other tools: `format` is "liblinear", "csv" or "onnx". Throws InputError if the
// format cannot hold the model.
Exported Export(const Model& model, const std::string& format);

}  // namespace unisum
