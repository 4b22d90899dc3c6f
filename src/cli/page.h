// Self-contained HTML pages. Their sources are in pages/, and the build embeds them.
#pragma once

#include <string>
#include <string_view>

namespace unisum::cli {

namespace embedded {
extern const std::string_view kComparisonJs, kTuningJs;
}  // namespace embedded

// A page on which `script` draws `json`, with the help of Chart.js and pages/toolkit.js.
std::string Page(std::string_view script, std::string_view json);

}  // namespace unisum::cli
