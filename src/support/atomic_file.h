// Files that appear whole or not at all.
#pragma once

#include <string>

#include "support/function_ref.h"

namespace unisum {

// Calls write(temporary), which must fill and close that file, then puts it in the place of `path`
// so that a crash at any moment leaves either the old contents or the new. If anything fails, the
// temporary is removed and `path` is untouched. A link is followed; a device or a pipe, such as
// /dev/stdout, is written directly.
void WriteAtomically(const std::string& path, FunctionRef<void(const std::string&)> write);

// Removes the temporaries that killed writers of `path` left. No other writer may be at work.
void RemoveLeftovers(const std::string& path);

// Throws an InputError if WriteAtomically could not start, so that no work is done in vain.
void CheckWritable(const std::string& path);

}  // namespace unisum
