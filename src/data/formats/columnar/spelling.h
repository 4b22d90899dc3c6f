// Typed values as text.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "data/formats/columnar/array.h"

namespace unisum::columnar {

// Of a little-endian integer in two's complement, of which `scale` digits follow the point.
std::string SpelledDecimal(std::string_view bytes, int scale);
// As in ISO 8601, with a space for the T. An instant with a time zone is given in UTC.
std::string SpelledTime(std::int64_t ticks, const Type& type);
// In hexadecimal; 16 fixed ones as a UUID.
std::string SpelledBytes(std::string_view bytes, const Type& type);

}  // namespace unisum::columnar
