#include <fmt/core.h>

#include <algorithm>

#include "data/formats/hdf5/part.h"
#include "data/formats/weight_source.h"
#include "unisum/errors.h"

namespace unisum {
namespace {

// Each part holds the weights of its own rows.
class Hdf5Weights final : public WeightSource {
 public:
  explicit Hdf5Weights(const ReadRequest& request) : request_(request) { OpenNextPart(); }

  std::string Where() const override {
    return request_.parts.size() == 1 ? array_->Where()
                                      : request_.path + ": " + request_.options.weight;
  }

  void Read(std::vector<double>& weights) override {
    for (std::span<double> rest(weights); !rest.empty();) {
      if (unread_.size() == 0) OpenNextPart();
      const std::span<double> run = rest.first(std::min(std::ssize(rest), unread_.size()));
      array_->ReadRows(unread_.begin, std::ssize(run), run.data());
      for (const double weight : run) {
        if (!IsWeight(weight)) {
          throw InputError(
              fmt::format("{}: row {} (counting from 0) holds {}, not a finite number, 0 or more",
                          array_->Where(), unread_.begin, weight));
        }
        ++unread_.begin;
      }
      rest = rest.subspan(run.size());
    }
  }

 private:
  void OpenNextPart() {
    const std::string& path = request_.parts.at(next_part_++).path;
    unread_ = {0, Hdf5Part(request_, path).facts().rows};
    array_ = std::make_unique<hdf5::Array>(
        OpenPerRow(hdf5::File::OpenToRead(path), request_.options.weight, "weight", unread_.end));
  }

  const ReadRequest& request_;
  std::size_t next_part_ = 0;
  std::unique_ptr<hdf5::Array> array_;
  Range unread_;
};

}  // namespace

std::unique_ptr<WeightSource> OpenHdf5Weights(const ReadRequest& request, std::int64_t /*rows*/) {
  return std::make_unique<Hdf5Weights>(request);
}

}  // namespace unisum
