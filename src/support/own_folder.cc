#include "support/own_folder.h"

#include <dlfcn.h>
#include <link.h>

namespace unisum {

std::filesystem::path OwnFolder() {
  Dl_info symbol{};
  link_map* object = nullptr;
  dladdr1(reinterpret_cast<void*>(&OwnFolder), &symbol, reinterpret_cast<void**>(&object),
          RTLD_DL_LINKMAP);
  const bool is_program = object == nullptr || object->l_name[0] == '\0';
  std::error_code ignored;
  return std::filesystem::canonical(is_program ? "/proc/self/exe" : object->l_name, ignored)
      .parent_path();
}

}  // namespace unisum
