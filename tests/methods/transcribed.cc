#include "methods/transcribed.h"

namespace unisum {

INSTANTIATE_TEST_SUITE_P(With, Transcribed,
                         testing::Combine(testing::Bool(), testing::Values(0, 0.2),
                                          testing::Values(0, 0.004)));

}  // namespace unisum
