#pragma once

#include <string>

#include "unisum/errors.h"

namespace unisum {

inline void Refuse(bool wrong, const std::string& message) {
  if (wrong) throw InputError(message);
}

}  // namespace unisum
