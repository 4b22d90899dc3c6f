#include "support/threads.h"

#include <omp.h>

#include <algorithm>
#include <exception>

namespace unisum {

int UsableCores() { return std::min(omp_get_num_procs(), omp_get_max_threads()); }

void InParallel(int count, FunctionRef<void(int)> task) {
  if (count == 1) return task(0);
  std::exception_ptr failure;
  int first_failed = count;
#pragma omp parallel for num_threads(count) schedule(static, 1)
  for (int index = 0; index < count; ++index) {
    try {
      task(index);
    } catch (...) {
#pragma omp critical
      if (index < first_failed) {
        first_failed = index;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace unisum
