#include "reports.h"

#include <fmt/core.h>

namespace unisum::cli {

namespace embedded {
extern const std::string_view kPageHtml, kPageCss, kToolkitJs, kModelJs, kChartMinJs;
}  // namespace embedded

namespace {

// In JSON a '<' occurs only inside strings. Without one, no text can end its element.
std::string WithoutTags(std::string_view json) {
  std::string text;
  for (const char letter : json) {
    if (letter == '<') {
      text += "\\u003c";
    } else {
      text += letter;
    }
  }
  return text;
}

}  // namespace

std::string Page(std::string_view script, std::string_view json) {
  return fmt::format(fmt::runtime(embedded::kPageHtml), fmt::arg("style", embedded::kPageCss),
                     fmt::arg("data", WithoutTags(json)),
                     fmt::arg("chart_js", embedded::kChartMinJs),
                     fmt::arg("toolkit", embedded::kToolkitJs),
                     fmt::arg("model", embedded::kModelJs), fmt::arg("script", script));
}

}  // namespace unisum::cli
