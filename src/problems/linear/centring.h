#pragma once

#include <vector>

#include "data/rescaling.h"
#include "problems/space.h"

namespace unisum {

// What centring hides from the solver of a linear model. The data were rounded, and the intercept
// will be, at the size that they have in their own units. For the servers, together.
class Centring {
 public:
  // The rescaling has the scales of this server's keys. Both arguments must outlive this.
  Centring(const Space& space, const Rescaling& rescaling);

  // The point itself, or a copy in `scratch` with the intercept that a model file would hold.
  const Vector& AsStored(const Vector& point, Vector& scratch) const;

  // By coordinate: |centre| in the solver's units.
  Vector Offsets() const;
  // The sum of offset * |weight| over all coordinates.
  double Reach(const Vector& point) const;
  // Whether the solver's features are rounded copies. Centring far columns alone is exact.
  bool rounds_features() const { return rescaling_.standardized; }
  double label_centre() const { return rescaling_.label_centre; }

 private:
  struct OwnCentre {
    std::int64_t number;  // Among all centres.
    std::int64_t place;
    double scale;
    double offset;
  };

  const Space& space_;
  const Rescaling& rescaling_;
  std::vector<OwnCentre> own_;
};

}  // namespace unisum
