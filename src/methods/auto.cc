#include "methods/newton/newton.h"

namespace unisum {

std::unique_ptr<Method> MakeAuto(const Context& context) {
  return std::make_unique<Newton>(context);
}

}  // namespace unisum
