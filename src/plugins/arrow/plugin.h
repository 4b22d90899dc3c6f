#pragma once

// Arrow's own copy of the interface comes first, as its library is declared with it.
#include <arrow/c/abi.h>

#include "data/io/arrow_plugin.h"

namespace unisum::plugin {

class Plugin final : public ArrowPlugin {
 public:
  std::unique_ptr<ColumnFile> Open(const std::string& path) const override;
  std::unique_ptr<ParquetOutput> Create(const std::string& path, std::span<const std::string> names,
                                        std::span<const std::string> types) const override;
};

}  // namespace unisum::plugin
