// What `predict --keep` carries from a table to its answers.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "data/text_list.h"

namespace unisum {

struct KeptColumn {
  std::string name;
  std::string format = "u";  // Its type, as Arrow's C interface writes it; this one is text.

  void serialize(auto& archive, unsigned /*version*/) { archive& name& format; }
};

// Row by row, in UTF-8 and without a file's escapes.
struct KeptCells {
  enum class Form : std::uint8_t { kPlain, kQuoted, kNull };

  TextList texts;
  std::vector<Form> forms;

  void Add(std::string_view text, Form form) {
    texts.Add(text);
    forms.push_back(form);
  }
  void Clear() {
    texts.Clear();
    forms.clear();
  }

  void serialize(auto& archive, unsigned /*version*/) { archive& texts& forms; }
};

}  // namespace unisum
