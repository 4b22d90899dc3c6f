#pragma once

#include <fmt/format.h>

#include <string>

#include "unisum/errors.h"

namespace unisum {

inline void Refuse(bool wrong, std::string_view message) {
  if (wrong) throw InputError(std::string(message));
}

// The message is formatted only if it is needed.
template <class First, class... Rest>
void Refuse(bool wrong, fmt::format_string<First, Rest...> format, First&& first, Rest&&... rest) {
  if (wrong)
    Refuse(true, fmt::format(format, std::forward<First>(first), std::forward<Rest>(rest)...));
}

}  // namespace unisum
