#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "data/formats/row_source.h"
#include "data/schema.h"

namespace unisum {

// The distinct labels and their first spellings. It gives up, and costs nothing more, once there
// are too many to be classes.
class ClassTally {
 public:
  // Blocks come in file order, though not all to the same tally.
  void Add(const RowBlock& block, std::int64_t first_row);
  void Merge(const ClassTally& other);

  // Sorted by value. Those among `names` take their spelling from there.
  std::vector<Class> Classes(const std::vector<Class>& names) const;
  // Two spellings of one number that may have been meant for two classes, as 1.1 and 1.10; or none.
  std::vector<std::string> Rivals() const;

  void serialize(auto& archive, unsigned /*version*/) { archive& first_& too_many_; }

 private:
  struct Sighting {
    std::int64_t row = 0;
    std::string spelling;
    std::set<std::string> others;  // The least few, as they count.

    void Note(std::string_view other);

    void serialize(auto& archive, unsigned /*version*/) { archive& row& spelling& others; }
  };

  void GiveUpIfTooMany();

  std::map<double, Sighting> first_;
  bool too_many_ = false;
};

}  // namespace unisum
