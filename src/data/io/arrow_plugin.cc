#include "data/io/arrow_plugin.h"

#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

#include "support/own_folder.h"
#include "support/refuse.h"

namespace unisum {
namespace {

struct LoadedPlugin {
  const ArrowPlugin* plugin = nullptr;
  std::string fault = "it is not installed";
};

std::vector<std::filesystem::path> PlacesOfPlugin() {
  if (const char* given = std::getenv("UNISUM_ARROW_PLUGIN")) return {given};
  const std::filesystem::path folder = OwnFolder();
  std::vector<std::filesystem::path> places = {folder, folder / "../lib/unisum",
                                               "/usr/local/lib/unisum", "/usr/lib/unisum"};
  for (std::filesystem::path& place : places) place /= "libunisum_arrow.so";
  return places;
}

LoadedPlugin FindPlugin() {
  for (const std::filesystem::path& place : PlacesOfPlugin()) {
    std::error_code ignored;
    if (!std::filesystem::exists(place, ignored)) continue;
    void* const library = dlopen(place.c_str(), RTLD_LAZY | RTLD_LOCAL);
    void* const entry = library != nullptr ? dlsym(library, ArrowPlugin::kEntry) : nullptr;
    if (entry == nullptr) return {.fault = dlerror()};
    return {reinterpret_cast<const ArrowPlugin* (*)()>(entry)()};
  }
  return {};
}

}  // namespace

const ArrowPlugin& LoadArrowPlugin(const std::string& path) {
  static const LoadedPlugin loaded = FindPlugin();
  Refuse(loaded.plugin == nullptr,
         "{}: Parquet and Arrow files need the Parquet plug-in, but {}; get it with "
         "pip install 'unisum[parquet]', with the Debian package unisum-parquet, or in a checkout "
         "with launch/setup",
         path, loaded.fault);
  return *loaded.plugin;
}

}  // namespace unisum
