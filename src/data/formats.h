// The input formats. A new one is a source file, two functions here and a line in read_shard.cc.
#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "data/row_source.h"
#include "support/team.h"

namespace unisum {

// `head` is the start of the file's contents, decompressed.
bool LooksLikeHdf5(const std::string& path, std::string_view head);
bool LooksLikeIdx(const std::string& path, std::string_view head);
bool LooksLikeLibsvm(const std::string& path, std::string_view head);

// Collective.
std::unique_ptr<RowSource> OpenHdf5(Team& team, const ReadRequest& request, int threads);
std::unique_ptr<RowSource> OpenIdx(Team& team, const ReadRequest& request, int threads);
std::unique_ptr<RowSource> OpenLibsvm(Team& team, const ReadRequest& request, int threads);

}  // namespace unisum
