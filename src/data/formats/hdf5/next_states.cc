// The second matrix of transitions.
#include <fmt/core.h>

#include "data/formats/formats.h"
#include "data/formats/hdf5/layout.h"
#include "data/formats/hdf5/part.h"
#include "support/agreement.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

namespace layout = hdf5_layout;

// Whether the file has next states, which must have the shape of its states.
bool CheckNextStates(const std::string& path, const DataOptions& options, bool required) {
  const hdf5::File file = OpenDataSet(path);
  const std::string name = FeaturesName(file, options);
  const std::string next_name = name + layout::kNextSuffix;
  if (!file.HasArray(next_name) && !file.HasGroup(next_name)) {
    if (!required) return false;
    throw InputError(fmt::format("{}: there is no {}, with the state that follows each row of {}",
                                 file.Where(), next_name, name));
  }
  const Hdf5Matrix::Facts now = Hdf5Matrix::Open(file, name, std::nullopt)->facts();
  const Hdf5Matrix::Facts then = Hdf5Matrix::Open(file, next_name, std::nullopt)->facts();
  if (now.rows != then.rows || now.columns != then.columns) {
    throw InputError(fmt::format("{}: {} is {} x {}, but {} is {} x {}", file.Where(), next_name,
                                 then.rows, then.columns, name, now.rows, now.columns));
  }
  return true;
}

}  // namespace

std::optional<ReadRequest> RequestNextStates(Comm& comm, const ReadRequest& request) {
  const DataOptions& options = request.options;
  std::optional<ReadRequest> next;
  Together(comm, [&] {
    if (!CheckNextStates(request.parts[0].path, options, /*required=*/!request.schema)) return;
    for (const InputPart& part :
         Part(std::span(request.parts).subspan(1), comm.rank(), comm.size())) {
      CheckNextStates(part.path, options, /*required=*/true);
    }
    next = request;
    next->options.features =
        (options.features.empty() ? layout::kFeatures : options.features) + layout::kNextSuffix;
  });
  return next;
}

}  // namespace unisum
